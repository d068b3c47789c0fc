import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { isRepeatable } from '../../../actions/steps.ts';
import { settingsIn } from '../../../config/settings/credentials-in-effect.ts';
import { ensureDataDirectory } from '../../../config/settings/data-directory.ts';
import { readEnvironment, SettingsError } from '../../../config/settings/environment.ts';
import { readSettings } from '../../../config/settings/settings.ts';
import { messageOf } from '../../../lib/faults.ts';
import { during, transferred } from '../../../lib/progress.ts';
import { counted } from '../../../lib/text.ts';
import { removeAllSessions } from '../../../store/access/sessions.ts';
import { cancelLocalBuilds, noteRestore, setPromotionsAside } from '../../../store/backup/after-restore.ts';
import { BadBackup, readBackup, type Summary } from '../../../store/backup/format.ts';
import { replaceJournal } from '../../../store/backup/restore.ts';
import { copyWithCredentials, createPrivateFile, writeBackup } from '../../../store/backup/write.ts';
import type { Database } from '../../../store/database.ts';
import { DirectoryInUse } from '../../../store/embedded/lock.ts';
import { migrateTo, refuseNewerSchema } from '../../../store/migrate.ts';
import { connect, type Location } from '../../../store/open.ts';
import { type Run, unfinishedRuns } from '../../../store/runs.ts';
import { ApiClient } from '../remote/client.ts';
import {
  credentialsIn,
  openCredentialsOf,
  restoreCredentials,
  sealCredentialsInEffect,
  warnOfMissingApp,
} from './backup-credentials.ts';

interface Options {
  json?: boolean;
  withCredentials?: boolean;
}

interface Restored {
  runsInDoubt: number[];
  promotionsSetAside: string[];
  buildsCancelled: number[];
}

/** The file is replaced only by a backup that has been read back whole. */
export async function backup(file: string, { json, withCredentials }: Options): Promise<void> {
  await requirePlaceFor(file);
  const location = locate();
  const included = withCredentials ? await sealCredentialsInEffect(location.dataDir) : undefined;
  const draftName = (): string => `${file}.${randomBytes(4).toString('hex')}.part`;
  const journal = draftName();
  const draft = included ? draftName() : journal;
  try {
    const source = await takeBackup(location, journal);
    if (included) await copyWithCredentials(journal, draft, included.sealed);
    const { schema, createdAt, rows } = await readBackup(draft);
    await rename(draft, file);
    const credentials = included?.names ?? [];
    const settings = included?.settings ?? [];
    if (included) warnOfMissingApp(settings);
    if (json) return console.log(JSON.stringify({ file, source, schema, createdAt, rows, credentials, settings }));
    console.log(`Backed up ${counted(rows, 'row')} from ${source} to ${file}.`);
    const present = credentialsIn(location.dataDir).join(' and ');
    if (included) console.log(`It holds, encrypted: ${settings.join(', ')}. Keep all other settings yourself.`);
    else if (present) console.log(`It leaves out the data directory's ${present}. See --with-credentials.`);
  } catch (cause) {
    throw cause instanceof SettingsError ? cause : new Error(`No backup was made. ${messageOf(cause)}`, { cause });
  } finally {
    for (const path of [journal, draft]) await rm(path, { force: true });
  }
}

/** The credentials are opened first, so that a wrong passphrase changes nothing. */
export async function restore(file: string, { json, withCredentials }: Options): Promise<void> {
  const location = locate();
  const refuse = (cause: unknown): Promise<never> => Promise.reject(explain(cause, file));
  const summary = await readBackup(file).catch(refuse);
  const opened = withCredentials ? openCredentialsOf(summary, file) : [];
  const restored = await restoreInto(location, file, summary).catch(refuse);
  const replacedFiles = await restoreCredentials(location.dataDir, opened);
  const { schema, createdAt, rows } = summary;
  const credentials = opened.map(({ name }) => name);
  const settings = settingsIn(opened);
  if (json)
    return console.log(
      JSON.stringify({ file, schema, createdAt, rows, ...restored, credentials, settings, replacedFiles }),
    );
  console.log(
    `Restored ${counted(rows, 'row')} of ${createdAt} to ${nameOf(location)}. The server finds later merges at start.`,
  );
  if (withCredentials)
    console.log(`Restored ${credentials.join(' and ')} to ${location.dataDir}, with ${settings.join(', ')}.`);
  else if (summary.credentials) console.log('The backup also holds credentials, which --with-credentials restores.');
  for (const path of replacedFiles) console.log(`What was there is now ${path}. Delete it if it is not needed.`);
  reportDoubts(restored);
}

function reportDoubts({ runsInDoubt, buildsCancelled, promotionsSetAside }: Restored): void {
  for (const id of runsInDoubt) console.log(`Run ${id} may have gone on since, so its scripts will wait for a person.`);
  for (const id of buildsCancelled) console.log(`Build ${id} may have gone on since, so it is cancelled.`);
  for (const name of promotionsSetAside) console.log(`The promotion of ${name} was still in line, and is set aside.`);
}

/** Returns where the backup came from. The embedded database is open to one process, which may be the server. */
async function takeBackup(location: Location, path: string): Promise<string> {
  if (location.databaseUrl || existsSync(join(location.dataDir, 'database'))) {
    try {
      await withDatabase(location, (database) => writeBackup(database, path));
      return nameOf(location);
    } catch (error) {
      if (!(error instanceof DirectoryInUse)) throw error;
    }
  }
  const client = await ApiClient.fromEnvironment();
  await pipeline(transferred('Downloading the backup', await client.download('/backup')), createPrivateFile(path));
  return 'the running server';
}

async function restoreInto(location: Location, file: string, summary: Summary): Promise<Restored> {
  await refuseNewerSchema('backup', summary.schema);
  if (!location.databaseUrl) await ensureDataDirectory(location.dataDir);
  return withDatabase(location, (database) =>
    database.transaction(async (sql) => {
      await replaceJournal(sql, file, summary.schema);
      await migrateTo(sql);
      await noteRestore(sql);
      await removeAllSessions(sql);
      const runsInDoubt = (await unfinishedRuns(sql)).filter(hasScriptsToCome).map(({ id }) => id);
      const buildsCancelled = await cancelLocalBuilds(sql);
      return { runsInDoubt, buildsCancelled, promotionsSetAside: await setPromotionsAside(sql) };
    }),
  );
}

function explain(cause: unknown, file: string): Error {
  if (cause instanceof DirectoryInUse) return new SettingsError('A server is using the data directory. Stop it first.');
  if (cause instanceof SettingsError) return cause;
  const problem =
    cause instanceof BadBackup
      ? `${file} is not a whole backup. ${cause.message}. Choose a file that "expeditor backup" wrote.`
      : messageOf(cause);
  return new Error(`Nothing was restored. ${problem}`, { cause });
}

async function requirePlaceFor(file: string): Promise<void> {
  const [existing, directory] = await Promise.all([file, dirname(file)].map((path) => stat(path).catch(() => null)));
  if (existing && !existing.isFile()) throw new SettingsError(`${file} is not a file. Name the file to write.`);
  if (!directory?.isDirectory()) throw new SettingsError(`There is no directory ${dirname(file)}. Make it first.`);
}

/** No other setting is read, so that a machine which has no App key yet can restore. */
function locate(): Location {
  const { DATABASE_URL, EXPEDITOR_DATA_DIR } = readEnvironment();
  return readSettings({ DATABASE_URL, EXPEDITOR_DATA_DIR });
}

function nameOf({ databaseUrl, dataDir }: Location): string {
  return databaseUrl ? 'the database at DATABASE_URL' : `the database in ${dataDir}`;
}

async function withDatabase<Result>(
  location: Location,
  work: (database: Database) => Promise<Result>,
): Promise<Result> {
  const database = await during('Opening the database', () =>
    connect(location, (error) => console.error(messageOf(error))),
  );
  return work(database).finally(() => database.close());
}

function hasScriptsToCome({ steps, workload }: Run): boolean {
  return steps.some((step) => step.state === 'queued' && !isRepeatable(step, workload));
}
