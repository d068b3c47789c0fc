import type { Sql } from '../database.ts';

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

/** Records which run caused the coming back-off. */
export async function blameBackoff(sql: Sql, project: number, run: number): Promise<void> {
  await sql.query(
    `insert into expeditor.backoffs (project, run, attempts, retry_at, reason) values ($1, $2, 0, now(), '')
     on conflict (project) do update set run = $2`,
    [project, run],
  );
}

/** A worker that holds the project may be about to write its back-off, so that one is left for the next call. */
export async function dropCancelledBackoffs(sql: Sql): Promise<void> {
  await sql.query(
    `delete from expeditor.backoffs b using expeditor.runs run where run.id = b.run and run.state = 'cancelled'
       and not exists (select from expeditor.leases where project = b.project and expires_at >= now())`,
  );
}
