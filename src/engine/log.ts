import {
  ColourReader,
  join,
  type Painted,
  replace,
  slice,
  spansOf,
  unpainted,
  withCodes,
  withoutControls,
} from '../lib/colours.ts';
import { counted } from '../lib/text.ts';
import { MASK } from '../services/masker.ts';
import { hostMasker } from '../services/scripts/host-environment.ts';
import { Overflow } from './overflow.ts';
import { Redraws } from './redraws.ts';

const FLUSH_MS = 200;
const SCRIPT_LIMIT = 4 * 1024 * 1024;
const RUN_LIMIT = 8 * 1024 * 1024;
/** What a script's last lines are taken from. */
const KEPT_END = 16 * 1024;
const LAST_LINES = { count: 10, length: 1500 };

/** Once a script's colour codes have taken this much room, the rest of its output is stored without. */
const COLOUR_LIMIT = 1024 * 1024;

/** The end of a chunk that the next one may turn into one of our own marks. */
const UNDECIDED = /(?<=^|\n)[-=]{1,3}$/;

/** The output of one script, as it arrives. */
export interface Output {
  write(text: string): void;
  /** Returns its last lines. */
  end(): string;
}

/** A run's log: masked, and stored a moment after it is written, so that it can be read while the run goes on. */
export class RunLog {
  readonly #masker = hostMasker();
  readonly #store: (text: string) => Promise<void>;
  #unstored = '';
  #isMidLine = false;
  #lastLines = '';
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

  /** Only the start of `text` can be a step's heading. */
  line(text: string): void {
    this.#unstored += `${tame(unpainted(this.mask(text)), false).text}\n`;
  }

  /** A failure quotes its script's last lines for those who do not see the log. In the log they stand just above it. */
  withoutLastLines(reason: string): string {
    const quoted = `\n${this.#lastLines}`;
    return reason.endsWith(quoted) ? reason.slice(0, -quoted.length) : reason;
  }

  /** Of a script that floods its output, the beginning is kept, and then only glimpses. `stored` is the log's size so far. */
  output(stored = 0): Output {
    const limit = Math.max(0, Math.min(SCRIPT_LIMIT, RUN_LIMIT - stored));
    const [pen, redraws] = [new ColourReader(), new Redraws()];
    const overflow = new Overflow((kept, leftOut) => this.#appendAfterCut(kept, leftOut));
    let [held, undecided, end] = [unpainted(''), unpainted(''), unpainted('')];
    let [length, codes] = [0, 0];
    const show = (masked: Painted): void => {
      const tamed = tame(masked, end.text === '' || end.text.endsWith('\n'));
      const kept = slice(tamed, 0, Math.max(0, limit - length));
      const text = codes < COLOUR_LIMIT ? withCodes(kept) : kept.text;
      this.#append(text);
      overflow.write(slice(tamed, kept.text.length));
      codes += text.length - kept.text.length;
      length += tamed.text.length;
      end = slice(join(end, tamed), -KEPT_END);
    };
    return {
      write: (chunk) => {
        const arrived = join(held, pen.write(chunk));
        const { cut, secrets } = this.#masker.findSoFar(arrived.text);
        const ready = join(undecided, redraws.write(replace(slice(arrived, 0, cut), secrets, MASK)));
        const decided = ready.text.length - (UNDECIDED.exec(ready.text.slice(-4))?.[0].length ?? 0);
        [held, undecided] = [slice(arrived, cut), slice(ready, decided)];
        show(slice(ready, 0, decided));
      },
      end: () => {
        const rest = join(held, pen.end());
        show(join(undecided, redraws.write(replace(rest, this.#masker.find(rest.text), MASK))));
        show(redraws.end());
        overflow.flush();
        if (end.text && !end.text.endsWith('\n')) this.#append('\n');
        this.#lastLines = end.text.trimEnd().split('\n').slice(-LAST_LINES.count).join('\n').slice(-LAST_LINES.length);
        return this.#lastLines;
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

  #appendAfterCut(kept: Painted, leftOut: number): void {
    if (leftOut > 0)
      this.#append(`${this.#isMidLine ? '\n' : ''}[${counted(leftOut, 'character')} of output left out]\n`);
    this.#append(withCodes(tame(kept, !this.#isMidLine)));
  }

  #append(text: string): void {
    if (text) this.#isMidLine = !text.endsWith('\n');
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

/** A line that looks like a step's heading or a person's request is indented, so that only our own start at the margin. */
function tame(output: Painted, startsLine: boolean): Painted {
  const lines = withoutControls(replace(output, spansOf(output.text, /\r\n?/g), '\n'));
  const headings = spansOf(lines.text, /^(?:---|===) /gm).filter(([start]) => startsLine || start > 0);
  return replace(
    lines,
    headings.map(([start]) => [start, start]),
    ' ',
  );
}
