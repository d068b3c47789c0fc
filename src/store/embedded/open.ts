import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { type PGlite, type Transaction, types } from '@electric-sql/pglite';
import { runMigrations } from 'bullmq';
import { messageOf } from '../../lib/faults.ts';
import { during } from '../../lib/progress.ts';
import { type Database, type JsonColumns, parseJsonColumns, type Sql, storable } from '../database.ts';
import { breathe } from './breathe.ts';
import { ensureDatabase } from './create.ts';
import { durableOptions } from './durability.ts';
import { lockDirectory } from './lock.ts';
import { EmbeddedPool } from './pool.ts';
import { PGliteThatPrepares } from './prepared.ts';
import { sharingCommits } from './shared-commits.ts';

const UPKEEP_MS = 5 * 60_000;

/** The default of 128 MB is resident from the start, and the system caches the same files anyway. */
const BUFFERS = '32MB';

/** PostgreSQL inside this process, with its files in the data directory. */
export async function openEmbedded(dataDir: string, onError: (error: Error) => void): Promise<Database> {
  const unlock = await lockDirectory(dataDir);
  const database = await start(join(dataDir, 'database')).catch(async (cause: unknown) => {
    await unlock();
    throw new Error(
      `The embedded database in ${dataDir} cannot be opened: ${messageOf(cause)}. Check that the disk has room and ` +
        'can be written. If the database is damaged, move database/ away and restore a backup.',
      { cause },
    );
  });
  // Nothing runs in the background here: no autovacuum and no checkpointer.
  const upkeep = setInterval(() => vacuum(database).catch(onError), UPKEEP_MS).unref();
  const transaction: Database['transaction'] = (work) => database.transaction((open) => work(sqlOn(database, open)));
  return {
    ...sqlOn(database),
    exclusive: true,
    pool: new EmbeddedPool(database),
    transaction,
    sharedTransaction: sharingCommits(transaction),
    async close() {
      clearInterval(upkeep);
      await database.close();
      await unlock();
    },
  };
}

async function start(directory: string): Promise<PGliteThatPrepares> {
  await during('Creating the database', () => ensureDatabase(directory));
  // Otherwise V8 spends the first seconds, and much memory, recompiling PostgreSQL while the first releases wait.
  setFlagsFromString('--no-wasm-tier-up');
  setFlagsFromString('--no-wasm-dynamic-tiering');
  const startParams = [...(durableOptions.startParams ?? []), '-c', `shared_buffers=${BUFFERS}`];
  // BullMQ expects a bigint as text, which is how pg gives it.
  const database = new PGliteThatPrepares(directory, {
    ...durableOptions,
    startParams,
    parsers: { [types.INT8]: String },
  });
  await database.waitReady;
  await runMigrations(new EmbeddedPool(database));
  await database.exec('set search_path to bullmq, public');
  return database;
}

async function vacuum(database: PGlite): Promise<void> {
  await database.exec('vacuum (analyze)');
  await database.exec('checkpoint');
}

function sqlOn(database: PGliteThatPrepares, transaction?: Transaction): Sql {
  return {
    async query<Row>(text: string, values: unknown[] = [], columns?: JsonColumns<Row>) {
      await breathe();
      if (transaction?.closed) throw new Error('The transaction has ended.');
      const { rows } = await database[transaction ? 'queryWithin' : 'queryAlone']<Row>(text, values.map(storable));
      return parseJsonColumns(rows, columns);
    },
    async script(text) {
      await (transaction ?? database).exec(text);
      await database.forgetStatements();
    },
  };
}
