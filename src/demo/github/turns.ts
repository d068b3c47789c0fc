import { resolveCommit } from './git/refs.ts';

/** People's writes to one repository take turns, so that they land in the order in which they were asked for. */
export class Turns {
  readonly #gitDir: string;
  #last: Promise<unknown> = Promise.resolve();

  constructor(gitDir: string) {
    this.#gitDir = gitDir;
  }

  atTip<Result>(ref: string, write: (tip: string) => Promise<Result>): Promise<Result> {
    const result = this.#last.then(() => this.#untilUnraced(ref, write));
    this.#last = result.catch(() => {});
    return result;
  }

  /** The App's pushes take no turn, so a write that one of them overtakes starts again on the new tip. */
  async #untilUnraced<Result>(ref: string, write: (tip: string) => Promise<Result>): Promise<Result> {
    const tip = await resolveCommit(this.#gitDir, ref);
    try {
      return await write(tip);
    } catch (error) {
      if ((await resolveCommit(this.#gitDir, ref)) === tip) throw error;
      return this.#untilUnraced(ref, write);
    }
  }
}
