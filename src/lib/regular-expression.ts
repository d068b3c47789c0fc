import { RE2JS } from 're2js';

// RE2 takes linear time in the text, but each character may cost a step for every instruction of the pattern, and a count
// such as {1000} is compiled by writing it out. So a short pattern can still hold the event loop for a minute.
const LARGEST_WRITTEN_OUT = 20_000;
const MOST_STEPS = 20_000_000;

/** RE2's own limit on a count, and on the product of nested ones. */
const MOST_REPEATS = 1000;

/** A repository's pattern. It throws rather than stall the server, with a reason that can end a sentence. */
export class RegularExpression {
  readonly #compiled: RE2JS;

  constructor(source: string, { multiline = false, ignoresCase = false } = {}) {
    if (writtenOutAtMost(source) > LARGEST_WRITTEN_OUT) throw new Error('it is too long, or its counts are too large');
    const flags = (multiline ? RE2JS.MULTILINE : 0) | (ignoresCase ? RE2JS.CASE_INSENSITIVE : 0);
    this.#compiled = RE2JS.compile(source, flags);
  }

  get instructions(): number {
    return this.#compiled.programSize();
  }

  isFoundIn(text: string): boolean {
    return this.#compiled.matcher(this.#affordable(text)).find();
  }

  matchesWhole(text: string): boolean {
    return this.#compiled.matcher(this.#affordable(text)).matches();
  }

  #affordable(text: string): string {
    if (this.instructions * text.length <= MOST_STEPS) return text;
    throw new Error(`it is too large for a text of ${text.length} characters`);
  }
}

/** Without parsing, a count after a group is taken to repeat the whole pattern. An empty `\Q\E` may hide a group's end. */
function writtenOutAtMost(source: string): number {
  let length = source.length;
  let repeats = 1;
  for (const [, groupEnd, least, most] of source.matchAll(/(\)|\\E)?\{(\d+)(?:,(\d*))?\}/g)) {
    const count = Math.min(Math.max(Number(most || least), 1), MOST_REPEATS);
    if (groupEnd) repeats = Math.min(repeats * count, MOST_REPEATS);
    else length += count;
  }
  return length * repeats;
}
