import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { counted } from '../../lib/progress.ts';
import type { Database, Sql } from '../database.ts';
import { schemaVersion } from '../migrate.ts';
import { listTables, PLAIN_SPELLING, quoted, readSequences, type Table } from './catalog.ts';
import { type Ending, FORMAT, type Header, type Heading, readLines } from './format.ts';

const ROWS_AT_ONCE = 200;
const CHARACTERS_AT_ONCE = 100_000;

/** Writes one snapshot of the journal to a new file, in the schema that it has now. */
export function writeBackup(database: Database, path: string): Promise<void> {
  return database.transaction(async (sql) => {
    await sql.script(`set transaction isolation level repeatable read, read only; ${PLAIN_SPELLING}`);
    // The embedded database serves nobody else meanwhile, so speed counts for more than size.
    await pipeline(linesOf(sql), createGzip({ level: 1 }), createPrivateFile(path));
  });
}

/** Writes a backup to a new file, with sealed credentials in its header. */
export function copyWithCredentials(from: string, to: string, credentials: string): Promise<void> {
  async function* text(): AsyncGenerator<string> {
    let batch: string | undefined;
    for await (const line of readLines(from)) {
      batch = batch === undefined ? `${JSON.stringify({ ...JSON.parse(line), credentials })}\n` : `${batch}${line}\n`;
      if (batch.length < CHARACTERS_AT_ONCE) continue;
      yield batch;
      batch = '';
    }
    yield batch ?? '';
  }
  return pipeline(text, createGzip({ level: 1 }), createPrivateFile(to));
}

/** A journal holds the titles and logs of private repositories. */
export function createPrivateFile(path: string): NodeJS.WritableStream {
  return createWriteStream(path, { flags: 'wx', mode: 0o600, flush: true });
}

async function* linesOf(sql: Sql): AsyncGenerator<string> {
  const line = (entry: Header | Heading | Ending): string => `${JSON.stringify(entry)}\n`;
  const tables = await listTables(sql);
  if (tables.length === 0) throw new Error('The database holds no journal. Check DATABASE_URL and EXPEDITOR_DATA_DIR.');
  yield line({ format: FORMAT, schema: await schemaVersion(sql), createdAt: new Date().toISOString() });
  let rows = 0;
  for (const table of tables) {
    yield line({ table: table.name, columns: table.columns.map(({ name }) => name) });
    for await (const batch of counted(rowsOf(sql, table), () => `Backing up ${table.name}: ${rows} rows so far`)) {
      rows += batch.length;
      yield `${batch.join('\n')}\n`;
    }
  }
  // Sequences stand outside the snapshot. Read after it, they are at or beyond every row in it.
  yield line({ rows, sequences: await readSequences(sql) });
}

async function* rowsOf(sql: Sql, { name, columns }: Table): AsyncGenerator<string[]> {
  const values = columns.map((column) => `${quoted(column.name)}::text`).join(', ');
  await sql.script(
    `declare backup no scroll cursor for select to_json(array[${values}])::text as line from expeditor.${quoted(name)}`,
  );
  for (;;) {
    const batch = await sql.query<{ line: string }>(`fetch ${ROWS_AT_ONCE} from backup`);
    if (batch.length === 0) break;
    yield batch.map(({ line }) => line);
  }
  await sql.script('close backup');
}
