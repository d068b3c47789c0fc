// A terminal's colours, kept beside the text and not in it. Whatever looks for a secret or a heading sees plain text.

/** `paint` has one character for each of `text`, whose code is that character's style. */
export interface Painted {
  text: string;
  paint: string;
}

export type Span = [start: number, end: number];

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colours begin with one.
const COLOUR = /\x1b\[([\d;]{0,40})([mK])/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: as above.
const UNFINISHED = /\x1b(?:\[[\d;]{0,40})?$/;

/** What would move a terminal's cursor, or turn the text around. */
const CONTROL = /[^\P{Cc}\t\n]|[\u2028-\u202e\u2066-\u2069]/gu;

const HUES = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];

/** A style has a bit for each of these. Above them are four bits for the ink and four for the ground: 0, or a hue plus 1. */
const EFFECTS = ['bold', 'dim', 'italic', 'underline'];
const INK = 4;
const GROUND = 8;

/** The effects that each of these codes ends. */
const ENDINGS: Record<number, number> = { 22: 0b11, 23: 0b100, 24: 0b1000 };

export function unpainted(text: string): Painted {
  return { text, paint: '\0'.repeat(text.length) };
}

export function join(first: Painted, second: Painted): Painted {
  return { text: first.text + second.text, paint: first.paint + second.paint };
}

export function slice({ text, paint }: Painted, start: number, end?: number): Painted {
  return { text: text.slice(start, end), paint: paint.slice(start, end) };
}

/** What takes a span's place has no colour. */
export function replace(painted: Painted, spans: Span[], by: string): Painted {
  const filler = unpainted(by);
  let replaced = unpainted('');
  let from = 0;
  for (const [start, end] of spans) {
    replaced = join(replaced, join(slice(painted, from, start), filler));
    from = end;
  }
  return join(replaced, slice(painted, from));
}

export function spansOf(text: string, pattern: RegExp): Span[] {
  return Array.from(text.matchAll(pattern), (match) => [match.index, match.index + match[0].length]);
}

export function withoutControls({ text, paint }: Painted): Painted {
  return { text: text.replace(CONTROL, '\ufffd'), paint };
}

export function withoutColours(text: string): string {
  return text.replace(COLOUR, '');
}

/** Reads the colour codes out of output that arrives in chunks. Any other escape stays in the text. */
export class ColourReader {
  #style = 0;
  #unfinished = '';

  write(chunk: string): Painted {
    const all = this.#unfinished + chunk;
    this.#unfinished = UNFINISHED.exec(all.slice(-50))?.[0] ?? '';
    const coded = all.slice(0, all.length - this.#unfinished.length);
    let painted = unpainted('');
    let from = 0;
    for (const { 0: code, 1: numbers = '', 2: verb, index } of coded.matchAll(COLOUR)) {
      painted = join(painted, this.#paint(coded.slice(from, index)));
      if (verb === 'm') this.#style = restyle(this.#style, numbers.split(';').map(Number));
      from = index + code.length;
    }
    return join(painted, this.#paint(coded.slice(from)));
  }

  /** What looked like the start of a code, and was not. */
  end(): Painted {
    return this.#paint(this.#unfinished);
  }

  #paint(text: string): Painted {
    return { text, paint: String.fromCharCode(this.#style).repeat(text.length) };
  }
}

/** Its stretches of one style. No style reaches over the end of a line. */
export function* stretches({ text, paint }: Painted): Generator<[text: string, style: number]> {
  const styleAt = (at: number): number => (text[at] === '\n' ? 0 : paint.charCodeAt(at));
  for (let [start, end] = [0, 1]; start < text.length; start = end++) {
    const style = styleAt(start);
    while (end < text.length && styleAt(end) === style) end++;
    yield [text.slice(start, end), style];
  }
}

/** As a terminal would take it, with each line standing on its own. */
export function withCodes(painted: Painted): string {
  let coded = '';
  for (const [text, style] of stretches(painted)) coded += style ? `\x1b[${codesOf(style)}m${text}\x1b[m` : text;
  return coded;
}

/** Such as `bold red on-blue`. */
export function nameStyle(style: number): string {
  const [ink, ground] = [INK, GROUND].map((place) => HUES[hueAt(style, place)]);
  return [...EFFECTS.filter((_, bit) => style & (1 << bit)), ink, ground && `on-${ground}`].filter(Boolean).join(' ');
}

function codesOf(style: number): string {
  const effects = EFFECTS.flatMap((_, bit) => (style & (1 << bit) ? [bit + 1] : []));
  const hue = (place: number, first: number): number[] =>
    hueAt(style, place) < 0 ? [] : [first + hueAt(style, place)];
  return [...effects, ...hue(INK, 30), ...hue(GROUND, 40)].join(';');
}

/** -1 for none. */
function hueAt(style: number, place: number): number {
  return ((style >> place) & 0b1111) - 1;
}

function restyle(before: number, codes: number[]): number {
  let style = before;
  for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
    const [tens, digit] = [Math.floor(code / 10), code % 10];
    if (code === 0) style = 0;
    else if (code <= EFFECTS.length) style |= 1 << (code - 1);
    else if ([3, 4, 9, 10].includes(tens)) {
      const place = tens === 3 || tens === 9 ? INK : GROUND;
      const hue = digit === 8 ? takeHue(codes) : digit === 9 ? -1 : digit;
      style = (style & ~(0b1111 << place)) | ((hue + 1) << place);
    } else style &= ~(ENDINGS[code] ?? 0);
  }
  return style;
}

/** One of 256 colours, or one in red, green and blue, as the nearest hue. A page can keep eight readable. */
function takeHue(codes: number[]): number {
  if (codes.shift() === 2) return nearestHue(codes.splice(0, 3));
  const index = codes.shift() ?? 0;
  if (index < 16) return index % 8;
  return index > 231 ? 0 : nearestHue([36, 6, 1].map((size) => Math.floor((index - 16) / size) % 6));
}

/** A grey counts as black. */
function nearestHue(channels: number[]): number {
  const middle = (Math.max(...channels) + Math.min(...channels)) / 2;
  return channels.reduce((hue, channel, bit) => (channel > middle ? hue | (1 << bit) : hue), 0);
}
