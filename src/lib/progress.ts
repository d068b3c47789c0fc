// What a command is doing, for whoever waits for it. Code at any depth names its work with `during`. Nothing is shown
// until a command has called `showProgress`, and then only when it has printed nothing for a while.

import { formatDuration } from './duration.ts';
import { writeCodes } from './terminal.ts';
import { formatSize, harmless } from './text.ts';

/** Such as "Fetching from origin". A function is asked each time that it is shown, so it can give counts. */
export type Activity = string | (() => string);

const USUAL_DELAY_SECONDS = 2;

/** Its row in the settings' reference. */
export const progressMeanings = [
  [
    'EXPEDITOR_PROGRESS_SECONDS',
    'How long a command is silent before it shows progress. `0` shows none. Not read from `.env`',
    `\`${USUAL_DELAY_SECONDS}\``,
  ],
];

const LONGEST_GAP_MS = 30_000;
const FRAME_MS = 200;

let reporter: Reporter | undefined;

/** Of activities that overlap, the one that began first is shown, since it knows how far the whole has come. */
export async function during<Result>(activity: Activity, work: () => Promise<Result>): Promise<Result> {
  const end = begin(activity);
  try {
    return await work();
  } finally {
    end();
  }
}

/** Passes on what `items` yields, and has that as the activity. `describe` is told the sum of `sizeOf` so far. */
export async function* counted<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  describe: (sum: number) => string,
  sizeOf: (item: Item) => number = () => 1,
): AsyncGenerator<Item> {
  let sum = 0;
  const end = begin(() => describe(sum));
  try {
    for await (const item of items) {
      yield item;
      sum += sizeOf(item);
    }
  } finally {
    end();
  }
}

/** Bytes on their way, as in "Downloading a.deb: 3 MB of 20 MB". */
export function transferred(
  activity: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  size?: number,
): AsyncGenerator<Uint8Array> {
  const whole = size === undefined ? '' : ` of ${formatSize(size)}`;
  return counted(
    chunks,
    (sum) => `${activity}: ${formatSize(sum)}${whole}`,
    ({ length }) => length,
  );
}

/** For an activity that is not one call. Returns the function that ends it. */
export function begin(activity: Activity): () => void {
  const { activities } = reporter ?? {};
  const entry = { activity };
  activities?.add(entry);
  return () => activities?.delete(entry);
}

/** Keeps off the terminal while a person, or a program whose output we do not see, may be writing to it. */
export async function lendTerminal<Result>(work: () => Promise<Result>): Promise<Result> {
  const takeBack = reporter?.lend();
  try {
    return await work();
  } finally {
    takeBack?.();
  }
}

/** `fallback` is shown while no activity is named. With `log`, lines go there and not to standard error. */
export function showProgress(fallback: string, log?: (line: string) => void): void {
  hideProgress();
  const given = Number.parseFloat(process.env.EXPEDITOR_PROGRESS_SECONDS ?? '');
  const seconds = given >= 0 ? given : USUAL_DELAY_SECONDS;
  if (seconds > 0) reporter = new Reporter(fallback, seconds * 1000, log);
}

export function hideProgress(): void {
  reporter?.close();
  reporter = undefined;
}

/** At a terminal, one line that is rewritten, and erased before any other output. Elsewhere, ever rarer plain lines. */
class Reporter {
  readonly activities = new Set<{ activity: Activity }>();
  readonly #fallback: string;
  readonly #log: ((line: string) => void) | undefined;
  readonly #isLive: boolean;
  readonly #timer: NodeJS.Timeout;
  readonly #stopWatching: (() => void)[];
  readonly #began = Date.now();
  #lastOutput = this.#began;
  #gapMs: number;
  #borrowers = 0;
  #isMidLine = false;
  #isDrawn = false;
  #isWriting = false;

  constructor(fallback: string, delayMs: number, log: ((line: string) => void) | undefined) {
    this.#fallback = fallback;
    this.#gapMs = delayMs;
    this.#log = log;
    this.#isLive = !log && process.stderr.isTTY === true && process.env.TERM !== 'dumb' && !process.env.CI;
    this.#timer = setInterval(() => this.#tick(), Math.min(FRAME_MS, delayMs)).unref();
    this.#stopWatching = [process.stdout, process.stderr].map((stream) => this.#watch(stream));
  }

  lend(): (() => void) | undefined {
    if (!process.stderr.isTTY) return undefined;
    this.#erase();
    this.#borrowers++;
    return () => {
      this.#borrowers--;
      // The terminal has echoed the end of the answer's line.
      this.#isMidLine = false;
      this.#lastOutput = Date.now();
    };
  }

  close(): void {
    clearInterval(this.#timer);
    this.#erase();
    for (const stop of this.#stopWatching) stop();
  }

  #watch(stream: NodeJS.WriteStream): () => void {
    const original = stream.write;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      if (!this.#isWriting && chunk.length > 0) this.#makeWayFor(chunk);
      return Reflect.apply(original, stream, [chunk, ...rest]);
    };
    return () => Object.assign(stream, { write: original });
  }

  #makeWayFor(chunk: string | Uint8Array): void {
    this.#erase();
    this.#lastOutput = Date.now();
    this.#isMidLine = chunk.at(-1) !== (typeof chunk === 'string' ? '\n' : 0x0a);
  }

  #tick(): void {
    if (this.#borrowers > 0 || this.#isMidLine || Date.now() - this.#lastOutput < this.#gapMs) return;
    const { activity = this.#fallback } = [...this.activities][0] ?? {};
    const text = typeof activity === 'string' ? activity : activity();
    const line = `${harmless(text)} (${formatDuration(Date.now() - this.#began)})`;
    if (this.#isLive) this.#draw(line);
    else this.#append(line);
  }

  #draw(line: string): void {
    // With wrapping off, it takes one row however wide it is.
    this.#write(`\r\x1b[K\x1b[?7l${line}\x1b[?7h`);
    this.#isDrawn = true;
  }

  #append(line: string): void {
    if (this.#log) this.#log(line);
    else this.#write(`${line}\n`);
    this.#lastOutput = Date.now();
    this.#gapMs = Math.max(this.#gapMs, Math.min(this.#gapMs * 3, LONGEST_GAP_MS));
  }

  #erase(): void {
    if (this.#isDrawn) this.#write('\r\x1b[K');
    this.#isDrawn = false;
  }

  #write(text: string): void {
    // Whoever read standard error may have gone, and that must not end the work.
    if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => undefined);
    this.#isWriting = true;
    writeCodes(process.stderr, text);
    this.#isWriting = false;
  }
}
