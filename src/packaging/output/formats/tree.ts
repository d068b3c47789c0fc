import { constants } from 'node:fs';
import { chmod, copyFile, lutimes, mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { removeTree } from '../../files.ts';
import { forEach } from '../each.ts';
import type { Entry, Packing } from '../payload.ts';

/** Lays the entries out on disk for a tool that wants them so, with modes and times that owe nothing to this machine. */
export async function withTree(
  { entries, scratch, signal }: Packing,
  epoch: number,
  use: (root: string) => Promise<void>,
): Promise<void> {
  const root = join(scratch, 'root');
  const directories = entries.filter(({ type }) => type === 'directory');
  await mkdir(root);
  await chmod(root, 0o755);
  try {
    for (const { path } of directories) await mkdir(join(root, path));
    await forEach(entries, async (entry) => {
      signal.throwIfAborted();
      await create(entry, join(root, entry.path));
    });
    await forEach(entries, async ({ type, path, mode }) => {
      if (type !== 'symlink') await chmod(join(root, path), mode);
      await lutimes(join(root, path), epoch, epoch);
    });
    await use(root);
  } finally {
    await removeTree(root);
  }
}

async function create(entry: Entry, path: string): Promise<void> {
  if (entry.type === 'symlink') await symlink(entry.target, path);
  if (entry.type !== 'file') return;
  if (typeof entry.source === 'string') await copyFile(entry.source, path, constants.COPYFILE_FICLONE);
  else await writeFile(path, entry.source);
}
