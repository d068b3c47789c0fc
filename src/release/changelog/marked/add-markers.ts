import { BLOCK_NAMES, type BlockName, findBlock, marker } from '../blocks.ts';
import { headingLevel } from '../headings.ts';
import { isBullet } from '../items.ts';
import { lineAt, usualLineEnd } from '../lines.ts';
import { Markdown } from '../markdown/markdown.ts';

const FRONT_MATTER = /^---\r?\n.*?\n---\r?\n/s;
const COMMENT = /^<!--.*?(?:-->|(?!.))/gms;
const UNDERLINE = /^(?:={3,}|-{3,})\s*$/;
const NAMES_RELEASE = /\d\.\d|\d{4}-\d\d|unreleased/i;

interface Line {
  text: string;
  start: number;
  isHeading: boolean;
}

export function hasMarkers(text: string): boolean {
  if (!text.includes('<!--')) return false;
  const markdown = new Markdown(text);
  return BLOCK_NAMES.some((name) => findBlock(markdown, name));
}

/** The changelog with each block that it lacks. Lines are only ever added. */
export function addMarkers(text: string): string {
  return BLOCK_NAMES.reduce(addBlock, text);
}

function addBlock(text: string, name: BlockName): string {
  const markdown = new Markdown(text);
  if (findBlock(markdown, name)) return text;
  const at = placeFor(markdown, name);
  const [above, below] = [text.slice(0, at), text.slice(at)];
  const gapAbove = above === '' || /\n\r?\n$/.test(above) ? '' : above.endsWith('\n') ? '\n' : '\n\n';
  const gapBelow = /^(?:\r?\n|$)/.test(below) ? '' : '\n';
  const block = `${gapAbove}${marker(name)}\n${marker(name)}\n${gapBelow}`;
  return above + block.replaceAll('\n', usualLineEnd(text)) + below;
}

/** Beside the blocks that are there, in their usual order. The first one goes above the history. */
function placeFor(markdown: Markdown, name: BlockName): number {
  const blocks = BLOCK_NAMES.map((each) => findBlock(markdown, each));
  const earlier = blocks.slice(0, BLOCK_NAMES.indexOf(name)).findLast(Boolean);
  if (earlier) return lineAt(markdown.text, (earlier.closing ?? earlier.opening).start).end;
  const later = blocks.find(Boolean);
  return later ? lineAt(markdown.text, later.opening.start).start : historyStart(markdown);
}

/** Where the title and the introduction end. */
function historyStart(markdown: Markdown): number {
  const lines = linesOf(markdown.text);
  const isProse = ({ start }: Line): boolean => !markdown.isFenced(start);
  const isTitle = (line: Line): boolean => line === firstHeading && !NAMES_RELEASE.test(line.text);
  const firstHeading = lines.find((line) => line.isHeading && isProse(line));
  const first =
    lines.find((line) => line.isHeading && !isTitle(line) && isProse(line)) ??
    lines.find((line) => (isBullet(line.text) || /^\W{0,3}v?\d+\.\d/.test(line.text)) && isProse(line));
  if (first) return first.start;
  // A fence that is never closed would swallow markers at the end.
  const end = markdown.text.length;
  return new Markdown(`${markdown.text}\n\n`).isFenced(end + 1) ? 0 : end;
}

/** The lines as a reader sees them: front matter and comments are blank. */
function linesOf(text: string): Line[] {
  const blank = (hidden: string): string => hidden.replace(/[^\n]/g, ' ');
  const shown = text.replace(FRONT_MATTER, blank).replace(COMMENT, blank);
  return [...shown.matchAll(/[^\n]*\n|[^\n]+/g)].map(({ 0: line, index }, at, all) => ({
    text: line,
    start: index,
    isHeading: headingLevel(line) > 0 || (/^[^\s*+-]/.test(line) && UNDERLINE.test(all[at + 1]?.[0] ?? '')),
  }));
}
