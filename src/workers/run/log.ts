import { Masker } from '../../services/masker.ts';

const FLUSH_MS = 200;
const SCRIPT_LIMIT = 4 * 1024 * 1024;
const RUN_LIMIT = 8 * 1024 * 1024;
const KEPT_END = 16 * 1024;
const LAST_LINES = { count: 10, length: 1500 };

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colours begin with one.
const COLOUR = /\x1b\[[\d;]{0,40}[mK]/g;

/** What would move a terminal's cursor, or turn the text around. */
const CONTROL = /[^\P{Cc}\t\n]|[\u2028-\u202e\u2066-\u2069]/gu;

/** The end of a chunk that the next one may turn into a step's heading, or into one line break. */
const UNDECIDED = /(?:(?<=^|[\r\n])-{1,3}|\r)$/;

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

  /** Only the start of `text` can be a step's heading. */
  line(text: string): void {
    this.#unstored += `${asPlainText(this.mask(text), false)}\n`;
  }

  /** Of a script that floods its output, the beginning and the very end are kept. `stored` is the log's size so far. */
  output(stored = 0): Output {
    const limit = Math.max(0, Math.min(SCRIPT_LIMIT, RUN_LIMIT - stored));
    let [held, undecided, end] = ['', '', ''];
    let length = 0;
    const show = (masked: string): void => {
      const text = asPlainText(masked, end === '' || end.endsWith('\n'));
      this.#append(text.slice(0, Math.max(0, limit - length)));
      length += text.length;
      end = (end + text).slice(-KEPT_END);
    };
    return {
      write: (text) => {
        const [masked, rest] = this.#masker.split(held + text.replace(COLOUR, ''));
        const ready = undecided + masked;
        held = rest;
        undecided = UNDECIDED.exec(ready.slice(-4))?.[0] ?? '';
        show(ready.slice(0, ready.length - undecided.length));
      },
      end: () => {
        show(undecided + this.mask(held));
        const over = length - limit;
        if (over > KEPT_END) this.#append(`\n[${over - KEPT_END} characters of output left out]\n`);
        if (over > 0) this.#append(asPlainText(end.slice(-over), true));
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

/** A line that looks like a step's heading is indented, so that only our own start at the margin. */
function asPlainText(text: string, startsLine: boolean): string {
  const plain = text.replace(/\r\n?/g, '\n').replace(CONTROL, '\ufffd').replaceAll('\n--- ', '\n --- ');
  return startsLine && plain.startsWith('--- ') ? ` ${plain}` : plain;
}
