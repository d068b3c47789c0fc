import type { Sql } from './database.ts';

/** A project whose oldest work met a passing fault. */
export interface Backoff {
  attempts: number;
  /** How long it has been failing. */
  elapsedMs: number;
  /** How long until the next try; zero or less once that is due. */
  remainingMs: number;
}

export async function findBackoff(sql: Sql, project: number): Promise<Backoff | undefined> {
  const [backoff] = await sql.query<Backoff>(
    `select attempts, extract(epoch from now() - since)::float8 * 1000 as "elapsedMs",
       extract(epoch from retry_at - now())::float8 * 1000 as "remainingMs"
     from expeditor.backoffs where project = $1`,
    [project],
  );
  return backoff;
}

export async function backOff(sql: Sql, project: number, delayMs: number, reason: string): Promise<void> {
  await sql.query(
    `insert into expeditor.backoffs as b (project, attempts, retry_at, reason)
     values ($1, 1, now() + $2 * interval '1 millisecond', $3)
     on conflict (project) do update set attempts = b.attempts + 1, retry_at = excluded.retry_at, reason = $3`,
    [project, delayMs, reason],
  );
}

export async function clearBackoff(sql: Sql, project: number): Promise<void> {
  await sql.query('delete from expeditor.backoffs where project = $1', [project]);
}
