import { decodeText } from './text-file.ts';

const CONTEXT = 3;

/** The search costs the square of this. A file that differs by more is shown as replaced. */
const MOST_EDITS = 2000;

/** A file that is added has no `before`, and one that is deleted has no `after`. */
export interface ChangedFile {
  path: string;
  before: Uint8Array | undefined;
  after: Uint8Array | undefined;
}

interface Line {
  mark: ' ' | '-' | '+';
  /** With its line end, if it has one. */
  text: string;
}

export function unifiedDiff({ path, before, after }: ChangedFile): string {
  const [from, to] = [before ? `a/${path}` : '/dev/null', after ? `b/${path}` : '/dev/null'];
  const [old, now] = [linesOf(before), linesOf(after)];
  if ([...old, ...now].some((line) => line.includes('\0'))) return `Binary files ${from} and ${to} differ\n`;
  return `--- ${from}\n+++ ${to}\n${hunks(compare(old, now)).join('')}`;
}

export function addedLines({ before, after }: ChangedFile): string[] {
  return compare(linesOf(before), linesOf(after)).flatMap(({ mark, text }) => (mark === '+' ? [text.trimEnd()] : []));
}

function linesOf(bytes: Uint8Array | undefined): string[] {
  return bytes?.length ? decodeText(bytes).text.split(/(?<=\n)/) : [];
}

function marked(mark: Line['mark'], texts: string[]): Line[] {
  return texts.map((text) => ({ mark, text }));
}

/** A way through both files: how far it has come in each, and its last edit with the equal lines that follow it. */
interface Path {
  old: number;
  now: number;
  edit?: { line: Line; from: Path; resumesAt: number };
}

/** Myers' search: for each number of edits, the path that gets furthest along each diagonal. */
function compare(old: string[], now: string[]): Line[] {
  const slide = (path: Path): Path => {
    for (; path.old < old.length && old[path.old] === now[path.now]; path.old++) path.now++;
    return path;
  };
  const extend = (from: Path | undefined, mark: '-' | '+'): Path | undefined => {
    const text = from && (mark === '-' ? old[from.old] : now[from.now]);
    if (!from || text === undefined) return undefined;
    const to = mark === '-' ? { old: from.old + 1, now: from.now } : { old: from.old, now: from.now + 1 };
    return { ...to, edit: { line: { mark, text }, from, resumesAt: to.old } };
  };
  let paths: (Path | undefined)[] = [slide({ old: 0, now: 0 })];
  while (paths.length <= MOST_EDITS) {
    const whole = paths.find((path) => path?.old === old.length && path.now === now.length);
    if (whole) return linesAlong(whole, old);
    paths = [...paths, undefined].map((path, diagonal, shorter) => {
      const [deleting, adding] = [extend(shorter[diagonal - 1], '-'), extend(path, '+')];
      const best = adding && (!deleting || adding.old >= deleting.old) ? adding : deleting;
      return best && slide(best);
    });
  }
  return [...marked('-', old), ...marked('+', now)];
}

function linesAlong(end: Path, old: string[]): Line[] {
  const parts: Line[][] = [];
  let path = end;
  for (; path.edit; path = path.edit.from) {
    parts.push(marked(' ', old.slice(path.edit.resumesAt, path.old)), [path.edit.line]);
  }
  return [marked(' ', old.slice(0, path.old)), ...parts.reverse()].flat();
}

function hunks(lines: Line[]): string[] {
  const ranges: { start: number; end: number }[] = [];
  for (const [index, { mark }] of lines.entries()) {
    if (mark === ' ') continue;
    const range = { start: Math.max(0, index - CONTEXT), end: index + 1 + CONTEXT };
    const last = ranges.at(-1);
    if (last && range.start <= last.end) last.end = range.end;
    else ranges.push(range);
  }
  return ranges.map(({ start, end }) => formatHunk(lines.slice(0, start), lines.slice(start, end)));
}

function formatHunk(above: Line[], lines: Line[]): string {
  const span = (without: Line['mark']): string => {
    const count = (some: Line[]): number => some.filter(({ mark }) => mark !== without).length;
    return `${count(above) + Math.min(count(lines), 1)},${count(lines)}`;
  };
  const body = lines.map(
    ({ mark, text }) => mark + text + (text.endsWith('\n') ? '' : '\n\\ No newline at end of file\n'),
  );
  return `@@ -${span('+')} +${span('-')} @@\n${body.join('')}`;
}
