import { truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { compressionOf } from '../compression.ts';
import { type Owner, ownerOf, ROOT } from '../owner.ts';
import type { Entry, Packing } from '../payload.ts';
import { isOwned } from '../system-directories.ts';
import { runTool } from '../tools.ts';
import type { Contents } from '../types.ts';
import { appendMember, HEADER_SIZE, type Member, membersOf } from './ar.ts';

/**
 * Gives a deb the tree at `root` as its files. dpkg-deb can only name an owner who exists on this machine and owns the
 * files here, so tar is called as dpkg-deb would call it. dpkg looks the names up as it unpacks, and falls back to root.
 */
export async function replaceFiles(deb: string, root: string, contents: Contents, packing: Packing): Promise<void> {
  const { entries, scratch } = packing;
  const [archive, list] = [join(scratch, 'data.tar'), join(scratch, 'names')];
  const tar = async (verb: string, { user, group }: Owner, paths: string[]): Promise<void> => {
    await writeFile(list, paths.map((path) => `.${path}\0`).join(''));
    const owner = [`--owner=${user}:0`, `--group=${group}:0`];
    const names = ['-C', root, '--null', '--no-unquote', '--no-recursion', '-T', list];
    await runTool('tar', [verb, '-f', archive, '--format=gnu', ...owner, ...names], packing);
  };
  const pathsOf = (some: Entry[]): string[] => some.map(({ path }) => path);
  // A link comes after what it may point to, as in any deb.
  const owned = entries.filter(isOwned).sort((a, b) => Number(a.type === 'symlink') - Number(b.type === 'symlink'));
  await tar('--create', ROOT, ['/', ...pathsOf(entries.filter((entry) => !isOwned(entry)))]);
  await tar('--append', ownerOf(contents.project), pathsOf(owned));

  const { type, level, ending } = compressionOf(contents.project);
  if (type !== 'none')
    await runTool(type, [`-${level}`, type === 'gzip' ? '--no-name' : '--threads=1', archive], packing);
  const last = (await membersOf(deb)).at(-1) as Member;
  await truncate(deb, last.start - HEADER_SIZE);
  await appendMember(deb, `data.tar${ending}`, archive + ending, contents.epoch);
}
