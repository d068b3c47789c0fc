import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, open, readdir, rename, rm, stat, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { BucketSettings } from '../../config/settings/store-settings.ts';
import { LastingFault } from '../../lib/faults.ts';
import { Bucket, type ByteRange, type LocalFile } from './bucket.ts';

/** The most that a bucket takes in one request. */
export const LARGEST_BLOB = 5 * 1024 ** 3;

/** What is left to the journal and the clones, which may be on the same disk. */
const RESERVE = 64 * 1024 ** 2;
/** Other uploads take room too, so it is looked at again after this many bytes. */
const BETWEEN_LOOKS = 8 * 1024 ** 2;

const ABANDONED_MS = 86_400_000;
const ALGORITHMS = ['md5', 'sha1', 'sha256', 'sha512'] as const;

export type Checksums = Record<(typeof ALGORITHMS)[number], string>;

/** Bytes that have arrived in full, and are not in the store yet. */
export type Arrival = LocalFile & Checksums;

export class TooLarge extends LastingFault {
  constructor() {
    super(`The file is larger than ${LARGEST_BLOB / 1024 ** 3} GB, which is the most that the store takes.`);
  }
}

export class NoRoom extends LastingFault {
  constructor() {
    super("The server's disk has no room for the file. Have the operator free some, then try again.");
  }
}

type Shelf = Pick<Bucket, 'put' | 'get' | 'size' | 'remove'>;

/** Contents by their digest, `sha256:…`, in a directory or a bucket. Nothing is ever held in memory as a whole. */
export class Blobs {
  readonly #incoming: string;
  readonly #shelf: Shelf;
  readonly #reserve: number;

  constructor(dataDir: string, bucket: BucketSettings | undefined, reserve = RESERVE) {
    const directory = join(dataDir, 'store');
    this.#incoming = join(directory, 'incoming');
    this.#shelf = bucket ? new Bucket(bucket) : directoryShelf(directory);
    this.#reserve = reserve;
  }

  /** Throws unless so many more bytes can be taken in. A file system that states no size is given the benefit. */
  async requireRoom(size = 0): Promise<void> {
    await mkdir(this.#incoming, { recursive: true });
    const { blocks, bavail, bsize } = await statfs(this.#incoming);
    if (blocks > 0 && bavail * bsize - size < this.#reserve) throw new NoRoom();
  }

  /** Takes bytes in, and lets `decide` see what they are. They are dropped unless it calls `keep`. */
  async receive<Result>(
    bytes: AsyncIterable<Uint8Array>,
    decide: (arrival: Arrival) => Promise<Result>,
  ): Promise<Result> {
    const path = join(this.#incoming, randomUUID());
    try {
      await this.requireRoom();
      return await decide(await spool(bytes, path, () => this.requireRoom()));
    } catch (fault) {
      throw ['ENOSPC', 'EDQUOT'].includes((fault as NodeJS.ErrnoException).code ?? '') ? new NoRoom() : fault;
    } finally {
      await rm(path, { force: true });
    }
  }

  /** Contents that are there already are written again, which fixes them if they were damaged. */
  keep(arrival: Arrival): Promise<void> {
    return this.#shelf.put(keyOf(`sha256:${arrival.sha256}`), arrival);
  }

  read(digest: string, range?: ByteRange): Promise<Readable | undefined> {
    return this.#shelf.get(keyOf(digest), range);
  }

  size(digest: string): Promise<number | undefined> {
    return this.#shelf.size(keyOf(digest));
  }

  remove(digest: string): Promise<void> {
    return this.#shelf.remove(keyOf(digest));
  }

  /** Removes what a process that died was in the middle of receiving. */
  async dropAbandoned(): Promise<void> {
    for (const name of (await readdir(this.#incoming).catch(ifMissing)) ?? []) {
      const path = join(this.#incoming, name);
      const found = await stat(path).catch(ifMissing);
      if (found && found.mtimeMs < Date.now() - ABANDONED_MS) await rm(path, { force: true });
    }
  }
}

function keyOf(digest: string): string {
  const [, hex] = /^sha256:([0-9a-f]{64})$/.exec(digest) ?? [];
  if (!hex) throw new Error(`${digest} is not a digest of ours.`);
  return `sha256/${hex.slice(0, 2)}/${hex}`;
}

async function spool(
  bytes: AsyncIterable<Uint8Array>,
  path: string,
  requireRoom: () => Promise<void>,
): Promise<Arrival> {
  const hashes = ALGORITHMS.map((algorithm) => [algorithm, createHash(algorithm)] as const);
  let size = 0;
  async function* measured(): AsyncIterable<Uint8Array> {
    for await (const chunk of bytes) {
      size += chunk.length;
      if (size > LARGEST_BLOB) throw new TooLarge();
      if (size % BETWEEN_LOOKS < chunk.length) await requireRoom();
      for (const [, hash] of hashes) hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(measured, createWriteStream(path, { flags: 'wx' }));
  const checksums = Object.fromEntries(hashes.map(([algorithm, hash]) => [algorithm, hash.digest('hex')]));
  return { ...(checksums as Checksums), path, size };
}

function directoryShelf(root: string): Shelf {
  return {
    // The journal is about to say that the file is here, so it has to outlive a power cut.
    async put(key, { path }) {
      const target = join(root, key);
      await mkdir(dirname(target), { recursive: true });
      await sync(path);
      await rename(path, target);
      await sync(dirname(target));
    },
    get: async (key, range) => (await open(join(root, key)).catch(ifMissing))?.createReadStream(range),
    size: async (key) => (await stat(join(root, key)).catch(ifMissing))?.size,
    remove: (key) => rm(join(root, key), { force: true }),
  };
}

async function sync(path: string): Promise<void> {
  const file = await open(path);
  await file.sync().finally(() => file.close());
}

function ifMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
  return undefined;
}
