// The tests make and delete hundreds of thousands of small files, which takes far less time in memory.
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const MEMORY = '/dev/shm';
const ROOM_BYTES = 8 * 2 ** 30;

/** A container's is small, and no script may be run from it. */
function canUseMemory() {
  if (process.env.TMPDIR || !existsSync(MEMORY)) return false;
  const { bavail, bsize } = statfsSync(MEMORY);
  return bavail * bsize >= ROOM_BYTES && !/ \/dev\/shm \S+ \S*noexec/.test(readFileSync('/proc/mounts', 'utf8'));
}

/** Gives the run a temporary directory of its own, which goes with whatever a test has left in it. */
export function setup() {
  const directory = mkdtempSync(join(canUseMemory() ? MEMORY : tmpdir(), 'x-'));
  // PostgreSQL, and the tests that do without root, run as another user.
  chmodSync(directory, 0o1777);
  process.env.TMPDIR = directory;
  return () => rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
}
