import type { Sql } from './database.ts';

export async function appendLog(sql: Sql, run: number, text: string): Promise<void> {
  await sql.query('insert into expeditor.logs (run, text) values ($1, $2)', [run, text]);
}

export async function readLog(sql: Sql, run: number): Promise<string> {
  const rows = await sql.query<{ text: string }>('select text from expeditor.logs where run = $1 order by position', [
    run,
  ]);
  return rows.map(({ text }) => text).join('');
}

/** In bytes, over all of the run's attempts. */
export async function logSize(sql: Sql, run: number): Promise<number> {
  const [row] = await sql.query<{ size: number }>(
    'select coalesce(sum(octet_length(text)), 0)::float8 as size from expeditor.logs where run = $1',
    [run],
  );
  return row?.size ?? 0;
}
