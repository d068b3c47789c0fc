import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { isWithin } from '../links.ts';
import { RecipeFault } from '../recipe/document.ts';
import type { PathSource, UrlSource } from '../recipe/types.ts';
import { openArchive } from './archive.ts';
import { copyEntries } from './local.ts';
import { unpack } from './unpacker.ts';

interface Packed {
  file: string;
  name: string;
  source: UrlSource | PathSource;
  epoch: number;
}

/** Unpacks an archive, or copies any other file, and returns the directory in which commands are to run. */
export async function placeFile(
  { file, name, source, epoch }: Packed,
  root: string,
  signal: AbortSignal,
): Promise<string> {
  const members = source.extract ? await openArchive(file, name) : undefined;
  if (!members) {
    await copyEntries([{ name, path: file, stats: statSync(file) }], root, epoch);
    return enter([root], source);
  }
  await unpack(members, root, { strip: source.strip, signal }).catch((cause: unknown) => {
    const remedy = cause instanceof LastingFault ? 'Use another archive.' : 'If it is no archive, set extract: false.';
    throw new RecipeFault(source.at, `${name} cannot be unpacked: ${messageOf(cause)}. ${remedy}`);
  });
  const [top, ...others] = readdirSync(root, { withFileTypes: true });
  const entersTop = source.strip === undefined && top?.isDirectory() && others.length === 0;
  return enter(top && entersTop ? [join(root, top.name), root] : [root], source);
}

/** `subdir`, in the first of `roots` that has it. */
export function enter(roots: string[], { subdir = '.', at }: Pick<PathSource, 'subdir' | 'at'>): string {
  for (const root of roots) {
    const path = join(root, subdir);
    if (existsSync(path) && statSync(path).isDirectory() && isWithin(root, realpathSync(path))) return path;
  }
  throw new RecipeFault(at, `The source has no directory ${subdir}. Correct source.subdir.`);
}
