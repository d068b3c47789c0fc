import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SettingsError } from '../config/settings/environment.ts';
import { installed } from '../config/settings/installation.ts';
import { type Database, only, type Sql } from './database.ts';

/** The compiler copies no SQL, so the package ships the source folder. */
const MIGRATIONS = installed('src/store/migrations');

/** Brings the schema up to date, in one transaction. Servers that start together take turns. */
export function migrate(database: Database): Promise<void> {
  return database.transaction((sql) => migrateTo(sql));
}

/** Applies the missing migrations up to `version`, or all of them. `sql` must be a transaction. */
export async function migrateTo(sql: Sql, version?: number): Promise<void> {
  await sql.script(`
    select pg_advisory_xact_lock(hashtext('expeditor.migrations'));
    create schema if not exists expeditor;
    create table if not exists expeditor.migrations (
      version integer primary key,
      applied_at timestamptz not null default now()
    )`);
  const applied = await schemaVersion(sql);
  await refuseNewerSchema('database', applied);
  for (const file of (await listMigrations()).slice(applied, version)) {
    await sql.script(await readFile(join(MIGRATIONS, file), 'utf8'));
    await sql.query('insert into expeditor.migrations (version) values ($1)', [Number.parseInt(file, 10)]);
  }
}

export async function schemaVersion(sql: Sql): Promise<number> {
  const text = 'select coalesce(max(version), 0) as version from expeditor.migrations';
  return only(await sql.query<{ version: number }>(text)).version;
}

export async function refuseNewerSchema(what: 'database' | 'backup', version: number): Promise<void> {
  const known = (await listMigrations()).length;
  if (version <= known) return;
  throw new SettingsError(
    `The ${what} was written by a newer Expeditor (schema ${version}; this one knows ${known}). Upgrade Expeditor.`,
  );
}

export async function listMigrations(): Promise<string[]> {
  return (await readdir(MIGRATIONS)).filter((name) => name.endsWith('.sql')).sort();
}
