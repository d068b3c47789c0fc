import { mkdir } from 'node:fs/promises';
import type { Settings } from '../config/settings.ts';
import { type Database, only, type Sql } from './database.ts';
import { migrate } from './migrate.ts';

/** Opens the journal, with its schema up to date. Only the driver that is used is loaded. */
export async function openDatabase(
  { dataDir, databaseUrl }: Pick<Settings, 'dataDir' | 'databaseUrl'>,
  onError: (error: Error) => void,
): Promise<Database> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  const database = databaseUrl
    ? await (await import('./postgres.ts')).openPostgres(databaseUrl, onError)
    : await (await import('./embedded/open.ts')).openEmbedded(dataDir, onError);
  try {
    await migrate(database);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

export async function journalId(sql: Sql): Promise<string> {
  return only(await sql.query<{ id: string }>('select id from expeditor.journal')).id;
}
