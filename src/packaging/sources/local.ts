import { constants, readlinkSync } from 'node:fs';
import { chmod, copyFile, mkdir, symlink, utimes } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pathMatcher } from '../../lib/glob.ts';
import { digestOf, digestOfFile } from '../digests.ts';
import { type Entry, isOrdinary, walk } from '../files.ts';
import { plainMode } from './unpacker.ts';

/** What a directory offers as a source. `ignored` are the build's own files, which may well be inside it. */
export function listSource(root: string, exclude: string[], ignored: ReadonlySet<string>): Entry[] {
  const matchers = exclude.map((pattern) => pathMatcher(pattern.replace(/\/$/, '')));
  const skips = (entry: Entry): boolean =>
    basename(entry.name) === '.git' ||
    ignored.has(entry.path) ||
    matchers.some((matches) => matches(entry.name)) ||
    !isOrdinary(entry);
  return [...walk(root, skips)];
}

/** Times, owners and the umask that a checkout was made with do not count. */
export async function digestOfEntries(entries: Entry[]): Promise<string> {
  const described: unknown[] = [];
  for (const { name, path, stats } of entries) {
    if (stats.isFile()) described.push([name, plainMode(stats.mode), await digestOfFile(path)]);
    else described.push(stats.isDirectory() ? [name] : [name, readlinkSync(path)]);
  }
  return digestOf(described);
}

export async function copyEntries(entries: Entry[], root: string, epoch: number): Promise<void> {
  await mkdir(root, { recursive: true });
  for (const { name, path, stats } of entries) {
    const copy = join(root, name);
    if (stats.isDirectory()) await mkdir(copy);
    else if (stats.isSymbolicLink()) await symlink(readlinkSync(path), copy);
    else {
      await copyFile(path, copy, constants.COPYFILE_FICLONE);
      await chmod(copy, plainMode(stats.mode));
      await utimes(copy, epoch, epoch);
    }
  }
}
