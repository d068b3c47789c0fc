import { execFile } from 'node:child_process';
import { lstat, readFile, realpath, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hostEnvironment } from '../scripts/host-environment.ts';

// Handles files that a script has had. Any of them may be a link, a FIFO, huge, or locked against us.

/** GitHub takes no larger file. */
const LARGEST_FILE = 100 * 1024 * 1024;

/** Whether it exists, and neither it nor a directory above it is a link. */
export async function isInPlace(path: string): Promise<boolean> {
  return (await realpath(path).catch(() => undefined)) === path;
}

/** The bytes of an ordinary file, one to a character. Nothing for anything else. */
export async function readPlain(path: string): Promise<string | undefined> {
  const stats = (await isInPlace(path)) ? await lstat(path) : undefined;
  return stats?.isFile() && stats.size <= LARGEST_FILE ? readFile(path, 'latin1') : undefined;
}

/** Reads a ref without git, which would obey the repository's config. */
export async function readRef(gitDir: string, ref: string): Promise<string | undefined> {
  const ending = ` ${Buffer.from(ref).toString('latin1')}`;
  const line =
    (await readPlain(join(gitDir, ref))) ??
    (await readPlain(join(gitDir, 'packed-refs')))?.split('\n').find((packed) => packed.endsWith(ending));
  return /^[0-9a-f]{40,64}\b/.exec(line ?? '')?.[0];
}

export function hasNoLinks(directory: string): Promise<boolean> {
  return run('find', [directory, '-type', 'l']).then(
    (found) => found === '',
    () => false,
  );
}

/** Git would wait for ever on one that is named `.gitignore`. */
export async function removeFifos(directory: string): Promise<void> {
  await run('find', [directory, '-type', 'p', '-delete']).catch(() => undefined);
}

/** Also removes what is read-only, as Go's module cache is, or nested too deep to have a path. */
export async function removeTree(directory: string): Promise<void> {
  await rm(directory, { recursive: true, force: true }).catch(async () => {
    await run('chmod', ['-R', 'u+rwX', directory]).catch(() => undefined);
    await run('rm', ['-rf', directory]);
  });
}

async function run(program: string, args: string[]): Promise<string> {
  return (await promisify(execFile)(program, args, { cwd: '/', env: hostEnvironment() })).stdout;
}
