import { createWriteStream, existsSync, utimesSync } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { type Environment, type Meanings, parseEnvironment, SettingsError } from '../../config/settings/environment.ts';
import { days } from '../../config/settings/retention-settings.ts';
import { readBucketSettings } from '../../config/settings/store-settings.ts';
import { DAY_MS } from '../../lib/duration.ts';
import { messageOf } from '../../lib/faults.ts';
import { removeFilesOlderThan } from '../../lib/old-files.ts';
import { Bucket } from '../../services/storage/bucket.ts';
import { digestOfFile } from '../digests.ts';
import { removeTree, writeWhole } from '../files.ts';
import type { Warn } from '../recipe/document.ts';
import { seal, unseal } from './sealed.ts';

const TAG = { name: 'CACHEDIR.TAG', text: 'Signature: 8a477f597d28d172789f06886806bc55\n' };

/** `--cache` may name a directory that has other things in it, which are not to be tagged or cleaned away. */
const OWN_DIRECTORY = 'expeditor-packages';

/** Its time is when this cache began to note each use. The time of an older entry says only when it was made. */
export const IN_USE_SINCE = 'uses-noted-since';

export const expirySchema = z.object({ EXPEDITOR_KEEP_PACKAGE_CACHE_DAYS: days.default(90) });

export const cacheMeanings: Meanings = [
  ['EXPEDITOR_KEEP_PACKAGE_CACHE_DAYS', 'Retention of unused entries in the cache of `package build`'],
];

export const SHELVES = ['components', 'checkouts', 'sources', 'refs', 'inputs', 'packages', 'logs'] as const;

export type Shelf = (typeof SHELVES)[number];

/** `location` is a directory, or `s3://BUCKET/PREFIX`, for which the usual directory keeps copies. */
export function openCache(location: string | undefined, environment: Environment, warn: Warn): Cache {
  const usual = environment.XDG_CACHE_HOME || join(homedir(), '.cache');
  const [, bucket, prefix] = /^s3:\/\/([^/]*)\/?(.*)$/.exec(location ?? '') ?? [];
  if (bucket === undefined) return new Cache(resolve(location ?? usual, OWN_DIRECTORY), undefined, warn);
  const settings = readBucketSettings({ ...environment, S3_BUCKET: bucket, S3_PREFIX: prefix });
  if (!settings) throw new SettingsError('--cache names no bucket. Write s3://BUCKET or s3://BUCKET/PREFIX.');
  return new Cache(resolve(usual, OWN_DIRECTORY), new Bucket(settings), warn);
}

/** For how many days an entry that no build uses is kept. Zero if for ever. */
export function readKeptDays(environment: Environment): number {
  return parseEnvironment(expirySchema, environment).EXPEDITOR_KEEP_PACKAGE_CACHE_DAYS;
}

/** Directories by key. It only saves time, so a damaged entry or a bucket that fails costs a warning and a rebuild. */
export class Cache {
  readonly directory: string;
  readonly #warn: Warn;
  #bucket: Bucket | undefined;

  constructor(directory: string, bucket: Bucket | undefined, warn: Warn) {
    this.directory = directory;
    this.#bucket = bucket;
    this.#warn = warn;
  }

  pathOf(shelf: Shelf, ...names: string[]): string {
    return join(this.directory, shelf, ...names);
  }

  /** The path of an entry that this build has or may have a use for, which keeps it from expiring. */
  use(shelf: Shelf, key: string): string {
    const path = this.pathOf(shelf, key);
    try {
      utimesSync(path, new Date(), new Date());
    } catch {
      // It is not there yet, or is another user's.
    }
    return path;
  }

  /** Removes the entries that no build has used for so many days. A bucket's are left to its own rules. */
  async expire(keptDays: number): Promise<void> {
    const [marker, cutoffMs] = [join(this.directory, IN_USE_SINCE), Date.now() - keptDays * DAY_MS];
    try {
      if (!existsSync(marker)) await writeFile(marker, '');
      if (keptDays === 0 || (await stat(marker)).mtimeMs > cutoffMs) return;
      for (const shelf of SHELVES) await removeFilesOlderThan(this.pathOf(shelf), cutoffMs);
    } catch (cause) {
      this.#warn(`Old entries cannot be removed from the cache (${messageOf(cause)}).`);
    }
  }

  /** Makes the directory, with a tag that tells backups to pass it over. */
  async prepare(): Promise<void> {
    try {
      await writeWhole(join(this.directory, TAG.name), (partial) => writeFile(partial, TAG.text));
    } catch (cause) {
      const problem = `The cache ${this.directory} cannot be written to (${(cause as NodeJS.ErrnoException).code}).`;
      throw new SettingsError(`${problem} Name another directory with --cache or XDG_CACHE_HOME.`);
    }
  }

  async has(shelf: Shelf, key: string, signal: AbortSignal): Promise<boolean> {
    if (existsSync(this.use(shelf, key))) return true;
    return (await this.#ask(signal, (bucket) => bucket.size(`${shelf}/${key}`))) !== undefined;
  }

  /** Says whether it has filled the directory. */
  async restore(shelf: Shelf, key: string, directory: string, signal: AbortSignal): Promise<boolean> {
    const file = this.use(shelf, key);
    if (existsSync(file) && (await this.#open(file, key, directory, signal))) {
      // It may have been built without the bucket, and other machines would then never get it.
      await this.#ask(signal, async (bucket) => {
        if ((await bucket.size(`${shelf}/${key}`)) === undefined) await upload(bucket, `${shelf}/${key}`, file);
      });
      return true;
    }
    const arrived = await this.#ask(signal, async (bucket) => {
      const bytes = await bucket.get(`${shelf}/${key}`);
      if (bytes) await writeWhole(file, (partial) => pipeline(bytes, createWriteStream(partial), { signal }));
      return bytes !== undefined;
    });
    return arrived === true && this.#open(file, key, directory, signal);
  }

  async save(shelf: Shelf, key: string, directory: string, signal: AbortSignal): Promise<void> {
    await writeWhole(this.pathOf(shelf, key), async (path) => {
      await seal(directory, key, path, signal);
      await this.#ask(signal, (bucket) => upload(bucket, `${shelf}/${key}`, path));
    }).catch((cause: unknown) => {
      signal.throwIfAborted();
      this.#warn(`An entry cannot be added to the cache (${messageOf(cause)}). The build goes on without it.`);
    });
  }

  async #open(file: string, key: string, directory: string, signal: AbortSignal): Promise<boolean> {
    try {
      await unseal(file, key, directory, signal);
      return true;
    } catch (cause) {
      signal.throwIfAborted();
      this.#warn(`The cache entry ${file} is damaged (${messageOf(cause)}), and is made again.`);
      await removeTree(directory);
      return false;
    }
  }

  async #ask<Result>(signal: AbortSignal, call: (bucket: Bucket) => Promise<Result>): Promise<Result | undefined> {
    try {
      return this.#bucket && (await call(this.#bucket));
    } catch (cause) {
      signal.throwIfAborted();
      if (this.#bucket) this.#warn(`${messageOf(cause)} The build goes on without the bucket.`);
      this.#bucket = undefined;
      return undefined;
    }
  }
}

async function upload(bucket: Bucket, key: string, path: string): Promise<void> {
  await bucket.put(key, { path, size: (await stat(path)).size, sha256: await digestOfFile(path) });
}
