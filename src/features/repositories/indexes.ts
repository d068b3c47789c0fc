import { randomUUID } from 'node:crypto';
import { sha256Of } from '../../lib/sha256.ts';
import type { Database } from '../../store/database.ts';
import {
  addEdition,
  type Edition,
  filesOfEdition,
  findInSeries,
  type IndexFile,
  type IndexFiles,
  latestEdition,
  noteReader,
  takeReadersFile,
} from './queries/editions.ts';
import { listShelf, type Selection, type Shelf, type Shelved, shelfMark } from './queries/shelves.ts';

// An index is made when it is first asked for after a change, and stored, so that every process serves the same bytes.
// Nothing announces a change: each request compares what is on the shelf with what the latest edition was made from.

export interface MadeIndex {
  /** By path. */
  files: Map<string, Buffer>;
  /** The digests of the artifacts that could not be read. */
  leftOut?: string[];
}

/** How one package manager wants a shelf listed. */
export interface IndexFormat extends Selection {
  /** Tells apart the indexes of one shelf, as in `apt` or `yum/el/9`. */
  name: string;
  /** Whatever else the bytes depend on, such as the keys that sign them. */
  inputs?: unknown[];
  /** `date` is never before that of an earlier edition. */
  make(artifacts: Shelved[], date: Date): Promise<MadeIndex>;
  /** Whether any that were left out could be listed now, as after their bytes have been restored. */
  canReadAny?(digests: string[]): Promise<boolean>;
}

interface Index extends Edition {
  files: IndexFiles;
}

/** Raise it with any change to what a format writes, so that stored editions are made again. */
const LAYOUT = 1;
const MOST_BYTES_HELD = 128 * 1024 ** 2;

export class Indexes {
  readonly #database: Database;
  /** The latest edition of each series, with the one that was asked for last at the end. */
  readonly #held = new Map<string, { index: Index; size: number }>();
  readonly #underWay = new Map<string, Promise<Index>>();

  constructor(database: Database) {
    this.#database = database;
  }

  /** A file of the index as it is now. If `reader` is given, it is remembered for `signatureFor`. */
  async current(shelf: Shelf, format: IndexFormat, path: string, reader?: string): Promise<IndexFile | undefined> {
    const { id, series, files } = await this.#upToDate(shelf, format);
    if (reader) await noteReader(this.#database, hashOf([series, reader]), id);
    return files.get(path);
  }

  /** A detached signature, from the edition of which the reader has just had the signed file. */
  async signatureFor(shelf: Shelf, format: IndexFormat, path: string, reader: string): Promise<IndexFile | undefined> {
    const noted = await takeReadersFile(this.#database, hashOf([seriesOf(shelf, format), reader]), path);
    return noted ?? this.current(shelf, format, path);
  }

  /** A file whose path holds its checksum. It outlives its edition. */
  async byChecksum(shelf: Shelf, format: IndexFormat, path: string): Promise<IndexFile | undefined> {
    const series = seriesOf(shelf, format);
    const known = this.#held.get(series)?.index.files.get(path) ?? (await findInSeries(this.#database, series, path));
    return known ?? this.current(shelf, format, path);
  }

  async #upToDate(shelf: Shelf, format: IndexFormat): Promise<Index> {
    const series = seriesOf(shelf, format);
    for (;;) {
      const stamp = stampOf(format, await shelfMark(this.#database, shelf, format));
      const latest = await latestEdition(this.#database, series);
      const isCurrent = latest?.stamp === stamp && !(await hasRecovered(format, latest));
      const held = this.#held.get(series)?.index;
      if (isCurrent && held?.id === latest.id) return this.#hold(held);
      const joined = this.#underWay.get(series);
      if (!joined) return this.#fetch(series, isCurrent ? this.#load(latest) : this.#make(shelf, format, latest));
      // Work that began before this request may have missed a change that its sender knows of.
      const index = await joined;
      if (index.stamp === stamp) return index;
    }
  }

  #fetch(series: string, work: Promise<Index>): Promise<Index> {
    const underWay = work.then((index) => this.#hold(index)).finally(() => this.#underWay.delete(series));
    this.#underWay.set(series, underWay);
    return underWay;
  }

  async #load(edition: Edition): Promise<Index> {
    return { ...edition, files: await filesOfEdition(this.#database, edition.id) };
  }

  async #make(shelf: Shelf, format: IndexFormat, previous: Edition | undefined): Promise<Index> {
    const series = seriesOf(shelf, format);
    const { mark, artifacts } = await listShelf(this.#database, shelf, format);
    // apt ignores a Release that is older than the one it has, and the clocks of two machines differ.
    const madeAt = new Date(Math.max(Date.now(), previous?.madeAt.getTime() ?? 0));
    const { files: made, leftOut = [] } = await format.make(artifacts, madeAt);
    const [serial, stamp] = [(previous?.serial ?? 0) + 1, stampOf(format, mark)];
    const index = { id: randomUUID(), series, serial, stamp, leftOut, madeAt, files: withChecksums(made) };
    if (await addEdition(this.#database, index, index.files)) return index;
    const winner = await latestEdition(this.#database, series);
    return winner?.stamp === stamp ? this.#load(winner) : this.#make(shelf, format, winner);
  }

  #hold(index: Index): Index {
    const size = [...new Set(index.files.values())].reduce((sum, { bytes }) => sum + bytes.length, 0);
    this.#held.delete(index.series);
    let total = [...this.#held.values()].reduce((sum, held) => sum + held.size, size);
    for (const [series, held] of this.#held) {
      if (total <= MOST_BYTES_HELD) break;
      this.#held.delete(series);
      total -= held.size;
    }
    this.#held.set(index.series, { index, size });
    return index;
  }
}

/** A package manager's client stays in one series whatever becomes public or private, so its dates never go back. */
function seriesOf({ product, channel, viewer, projects }: Shelf, { name }: IndexFormat): string {
  const audience = typeof viewer === 'object' ? projects : (viewer ?? 'public');
  return JSON.stringify([name, product, channel, audience]);
}

function stampOf({ inputs }: IndexFormat, mark: string): string {
  return hashOf([LAYOUT, mark, inputs]);
}

async function hasRecovered(format: IndexFormat, { leftOut }: Edition): Promise<boolean> {
  return leftOut.length > 0 && ((await format.canReadAny?.(leftOut)) ?? false);
}

function withChecksums(made: MadeIndex['files']): IndexFiles {
  const checksums = new Map([...new Set(made.values())].map((bytes) => [bytes, sha256Of(bytes)]));
  const shared = new Map([...checksums].map(([bytes, sha256]) => [sha256, { sha256, bytes }]));
  const fileOf = (bytes: Buffer): IndexFile => shared.get(checksums.get(bytes) ?? '') as IndexFile;
  return new Map([...made].map(([path, bytes]) => [path, fileOf(bytes)]));
}

function hashOf(facts: unknown[]): string {
  return sha256Of(JSON.stringify(facts));
}
