import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { expandBraces, matchesGlob } from '../../lib/glob.ts';
import { resolveInside } from './checkout-files.ts';

/** The patterns of a list such as `a/*.log;b/*.{deb,rpm}`. */
export function splitGlobs(list: string, delimiter = ';'): string[] {
  return expandBraces(list.split(delimiter).map((pattern) => pattern.trim())).filter(Boolean);
}

/** The files that a glob names, seen from `directory`. One star stays within a name, and two span directories. */
export async function findFiles(root: string, directory: string, pattern: string): Promise<string[]> {
  const parts = pattern.split('/');
  const firstWild = parts.findIndex((part) => /[*?[\\]/.test(part));
  const fixed = parts.splice(0, firstWild < 0 ? parts.length : firstWild);
  const start = resolve(directory, fixed.length > 0 ? `${fixed.join('/')}/` : '');
  await resolveInside(root, start);
  const rest = parts.filter(Boolean).flatMap((part) => (/^\*\*./.test(part) ? ['**', part.slice(1)] : [part]));
  const found = new Set<string>();
  await walk(start, rest.at(-1) === '**' ? [...rest, '*'] : rest, found, new Set());
  return [...found].sort();
}

/** Links to directories are not followed. `seen` keeps several `**` from visiting a directory again and again. */
async function walk(path: string, parts: string[], found: Set<string>, seen: Set<string>): Promise<void> {
  const [part, ...rest] = parts;
  if (seen.has(`${parts.length}:${path}`)) return;
  seen.add(`${parts.length}:${path}`);
  if (part === undefined) {
    if ((await stat(path).catch(() => undefined))?.isFile()) found.add(path);
    return;
  }
  if (part === '**') await walk(path, rest, found, seen);
  for (const child of await readdir(path, { withFileTypes: true }).catch(() => [])) {
    const fits = part === '**' || matchesGlob(part, child.name);
    const remaining = part === '**' ? parts : rest;
    if (fits && (remaining.length === 0 || child.isDirectory()))
      await walk(join(path, child.name), remaining, found, seen);
  }
}
