import { readdir, readFile } from 'node:fs/promises';
import { SettingsError } from '../config/environment.ts';
import { type Database, only } from './database.ts';

/** The compiler copies no SQL, so the package ships the source folder; this path reaches it from src and dist alike. */
const MIGRATIONS = new URL('../../src/store/migrations/', import.meta.url);

/** Brings the schema up to date, in one transaction. Servers that start together take turns. */
export async function migrate(database: Database): Promise<void> {
  const files = (await readdir(MIGRATIONS)).filter((name) => name.endsWith('.sql')).sort();
  await database.transaction(async (sql) => {
    await sql.script(`
      select pg_advisory_xact_lock(hashtext('expeditor.migrations'));
      create schema if not exists expeditor;
      create table if not exists expeditor.migrations (
        version integer primary key,
        applied_at timestamptz not null default now()
      )`);
    const { applied } = only(
      await sql.query<{ applied: number }>('select coalesce(max(version), 0) as applied from expeditor.migrations'),
    );
    if (applied > files.length) {
      throw new SettingsError(
        `The database was written by a newer Expeditor (schema ${applied}; this one knows ${files.length}). Upgrade Expeditor.`,
      );
    }
    for (const file of files.slice(applied)) {
      await sql.script(await readFile(new URL(file, MIGRATIONS), 'utf8'));
      await sql.query('insert into expeditor.migrations (version) values ($1)', [Number.parseInt(file, 10)]);
    }
  });
}
