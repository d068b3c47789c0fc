import { randomUUID } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { isAbsolute, join, normalize, sep } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { sha256Of } from '../../lib/sha256.ts';
import { runScript } from '../../services/scripts/script.ts';
import type { JobOutput } from './output.ts';
import type { Job, JobPlace } from './types.ts';

const COPY_MS = 30 * 60_000;

// Each takes a name that no other job has, and then pairs of a folder and its archive. A folder that is already in the
// checkout is not restored over, and an archive is replaced in one move.
const SCRIPTS = {
  restore: `[ ! -f "$2" ] || [ -e "$1" ] || tar -xf "$2" || { rm -rf "$1"; echo "The cache of $1 is damaged."; }`,
  save: `[ ! -d "$1" ] || { tar -cf "$2.$unique" "$1" && mv "$2.$unique" "$2"; } || { rm -f "$2.$unique"; echo "$1 was not cached."; }`,
};

/** `tar` runs in the sandbox, so links in a folder lead nowhere. A cache that fails only slows the job down. */
export async function copyCache(
  direction: keyof typeof SCRIPTS,
  { cell }: Job,
  place: JobPlace,
  scratch: string,
  output: JobOutput,
): Promise<void> {
  const { cacheDirectory, directory, sandbox, signal } = place;
  if (!cacheDirectory || cell.cachedFolders.length === 0) return;
  const pairs = cell.cachedFolders.map(plainFolder).flatMap((folder) => {
    const archive = `${sha256Of(folder)}.tar`;
    return [`./${folder}`, join(cacheDirectory, archive)];
  });
  const path = join(scratch, `${direction}.sh`);
  await mkdir(cacheDirectory, { recursive: true });
  await writeFile(path, `unique=$1; shift\nwhile [ $# -gt 0 ]; do ${SCRIPTS[direction]}; shift 2; done\n`);
  await runScript({
    path,
    args: [randomUUID(), ...pairs],
    sandbox,
    view: { directory, readable: [path], writable: [directory, cacheDirectory] },
    environment: {},
    timeoutMs: COPY_MS,
    signal,
    onOutput: output.write,
  });
}

function plainFolder(written: string): string {
  const folder = normalize(written).replace(/\/$/, '');
  if (!isAbsolute(written) && folder !== '.' && folder.split(sep)[0] !== '..') return folder;
  throw new LastingFault(`The cached folder ${written} is not inside the checkout. Give its path from the root.`);
}
