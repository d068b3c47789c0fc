import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readdir, rm, symlink } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { SettingsError } from '../../config/settings/environment.ts';

/** Socket paths end at 104 bytes on macOS and 108 on Linux. */
const LONGEST_DIRECTORY = 80;

export class DirectoryInUse extends SettingsError {}

/**
 * Keeps a second server out of a data directory; PGlite would let it in and lose its writes. Each contender listens on
 * a socket of its own there and then tries the others'. The kernel closes a dead process's socket, so a crash leaves
 * no lock to time out, a frozen process keeps its lock, and it works between containers that share a volume.
 */
export async function lockDirectory(dataDir: string): Promise<() => Promise<void>> {
  const directory = join(dataDir, 'locks');
  await mkdir(directory, { recursive: true });
  const own = randomBytes(6).toString('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  const unlock = async (): Promise<void> => {
    server.close();
    await rm(join(directory, own), { force: true });
  };
  const contested = await withShortPath(directory, async (short) => {
    await once(server.listen(join(short, own)), 'listening');
    const others = (await readdir(short)).filter((name) => name !== own);
    return (await Promise.all(others.map((name) => isHeld(join(short, name))))).includes(true);
  });
  if (!contested) return unlock;
  await unlock();
  throw new DirectoryInUse(
    `Another server is using the data directory ${dataDir}. Stop it, or choose another EXPEDITOR_DATA_DIR.`,
  );
}

async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ECONNREFUSED' && code !== 'ENOENT') return true;
    await rm(path, { force: true });
    return false;
  } finally {
    socket.destroy();
  }
}

async function withShortPath<Result>(directory: string, work: (short: string) => Promise<Result>): Promise<Result> {
  if (Buffer.byteLength(directory) <= LONGEST_DIRECTORY) return work(directory);
  const short = `/tmp/expeditor-${randomBytes(6).toString('hex')}`;
  await symlink(directory, short);
  try {
    return await work(short);
  } finally {
    await rm(short);
  }
}
