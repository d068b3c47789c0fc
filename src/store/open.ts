import { ensureDataDirectory } from '../config/settings/data-directory.ts';
import type { Settings } from '../config/settings/settings.ts';
import { during } from '../lib/progress.ts';
import { type Database, only, type Presence, type Sql } from './database.ts';
import { migrate } from './migrate.ts';

export type Location = Pick<Settings, 'dataDir' | 'databaseUrl'>;
type OnError = (error: Error) => void;

/** Opens the journal for a server: its schema is brought up to date, and it cannot be restored until it is closed. */
export async function openDatabase(location: Location, onError: OnError): Promise<Database> {
  await ensureDataDirectory(location.dataDir);
  const database = await connect(location, onError);
  let leave: (() => Promise<void>) | undefined;
  let presence: Presence | undefined;
  const close = async (): Promise<void> => {
    await leave?.();
    await database.close();
  };
  try {
    if (location.databaseUrl) {
      const { absentAmong, newPresenceId, showPresence } = await import('./postgres/presence.ts');
      presence = { id: newPresenceId(), absentAmong: (ids) => absentAmong(database, ids) };
      leave = await showPresence(location.databaseUrl, presence.id);
    }
    await during('Bringing the database up to date', () => migrate(database));
    return { ...database, presence, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Opens the database as it is. Only the driver that is used is loaded. */
export async function connect({ dataDir, databaseUrl }: Location, onError: OnError): Promise<Database> {
  return databaseUrl
    ? (await import('./postgres/open.ts')).openPostgres(databaseUrl, onError)
    : (await import('./embedded/open.ts')).openEmbedded(dataDir, onError);
}

export async function journalId(sql: Sql): Promise<string> {
  return only(await sql.query<{ id: string }>('select id from expeditor.journal')).id;
}
