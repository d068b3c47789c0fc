import { Masker } from '../../services/masker.ts';

const FLUSH_MS = 200;
const OUTPUT_LIMIT = 4 * 1024 * 1024;
const KEPT_END = 16 * 1024;
const LAST_LINES = { count: 10, length: 1500 };

/** The output of one script, as it arrives. */
export interface Output {
  write(text: string): void;
  /** Returns its last lines. */
  end(): string;
}

/** A run's log: masked, and stored a moment after it is written, so that it can be read while the run goes on. */
export class RunLog {
  readonly #masker = new Masker();
  readonly #store: (text: string) => Promise<void>;
  #unstored = '';
  #storing: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(store: (text: string) => Promise<void>) {
    this.#store = store;
  }

  addSecret(secret: string): void {
    this.#masker.add(secret);
  }

  mask(text: string): string {
    return this.#masker.mask(text);
  }

  line(text: string): void {
    this.#unstored += `${this.mask(text)}\n`;
  }

  /** Of a script that floods its output, the beginning and the very end are kept. */
  output(): Output {
    let held = '';
    let end = '';
    let length = 0;
    const show = (text: string): void => {
      this.#append(text.slice(0, Math.max(0, OUTPUT_LIMIT - length)));
      length += text.length;
      end = (end + text).slice(-KEPT_END);
    };
    return {
      write: (text) => {
        const [shown, rest] = this.#masker.split(held + text);
        held = rest;
        show(shown);
      },
      end: () => {
        show(this.mask(held));
        const over = length - OUTPUT_LIMIT;
        if (over > KEPT_END) this.#append(`\n[${over - KEPT_END} characters of output left out]\n`);
        if (over > 0) this.#append(end.slice(-over));
        if (end && !end.endsWith('\n')) this.#append('\n');
        return end.trimEnd().split('\n').slice(-LAST_LINES.count).join('\n').slice(-LAST_LINES.length);
      },
    };
  }

  /** Hands over what is not yet stored, so that it can go into the journal together with the run's state. */
  async take(): Promise<string> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    await this.#storing;
    const text = this.#unstored;
    this.#unstored = '';
    return text;
  }

  #append(text: string): void {
    this.#unstored += text;
    if (text) this.#timer ??= setTimeout(() => this.#flush(), FLUSH_MS);
  }

  #flush(): void {
    this.#storing = this.take().then((text) =>
      // A database that is away must not fail the script. The text goes in with the next write.
      this.#store(text).catch(() => {
        this.#unstored = text + this.#unstored;
      }),
    );
  }
}
