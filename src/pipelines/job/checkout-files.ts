import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, mkdir, open, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { LastingFault } from '../../lib/faults.ts';
import type { JobPlace } from './types.ts';

// The runner reads and writes artifacts with its own rights, while the job may be swapping directories for links. So a
// path is resolved once, and then walked from the checkout's root by open directories, following no link.

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK } = constants;

export function isInside(root: string, path: string): boolean {
  return relative(root, path).split(sep)[0] !== '..';
}

/** The root from which a job's `path` is reached: the checkout or, where nothing confines the job, one just above it. */
export async function rootFor(place: JobPlace, path: string): Promise<string> {
  return place.isUnconfined ? realpath(path).then(dirname, () => rootFor(place, dirname(path))) : place.directory;
}

/** `path` with its links resolved, as far as it exists. It throws unless that lies in the checkout. */
export async function resolveInside(root: string, path: string): Promise<string> {
  const resolve = (each: string): Promise<string> =>
    realpath(each).catch(async () => join(await resolve(dirname(each)), basename(each)));
  const real = await resolve(path);
  if (isInside(root, real)) return real;
  const shown = isInside(root, path) ? relative(root, path) : path;
  throw new LastingFault(`${shown} leads outside the checkout. Use a path inside it.`);
}

export async function openInside(root: string, path: string): Promise<FileHandle> {
  const real = await resolveInside(root, path);
  // Without O_NONBLOCK, a FIFO in the file's place would hold a thread for ever.
  return inDirectory(root, dirname(real), false, (directory) =>
    open(join(directory, basename(real)), O_RDONLY | O_NOFOLLOW | O_NONBLOCK),
  );
}

/** The file appears whole or not at all, and replaces a link of that name instead of following it. */
export async function writeInside(
  root: string,
  path: string,
  content: () => Promise<Readable>,
  mode: number,
): Promise<void> {
  await inDirectory(root, await resolveInside(root, dirname(path)), true, async (directory) => {
    const partial = join(directory, `.${randomUUID()}.partial`);
    const file = await open(partial, 'wx', mode);
    try {
      await pipeline(await content(), file.createWriteStream());
      await rename(partial, join(directory, basename(path)));
    } finally {
      await file.close();
      await rm(partial, { force: true });
    }
  });
}

async function inDirectory<Result>(
  root: string,
  target: string,
  create: boolean,
  act: (directory: string) => Promise<Result>,
): Promise<Result> {
  const held: FileHandle[] = [];
  let directory = root;
  try {
    for (const name of relative(root, target).split(sep).filter(Boolean)) {
      const next = join(directory, name);
      // If it could not be made, opening it says why.
      if (create) await mkdir(next).catch(() => undefined);
      const handle = await open(next, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
      held.push(handle);
      // Only Linux can name an open directory. Elsewhere there is no sandbox to get round.
      directory = process.platform === 'linux' ? `/proc/self/fd/${handle.fd}` : next;
    }
    return await act(directory);
  } finally {
    await Promise.all(held.map((handle) => handle.close()));
  }
}
