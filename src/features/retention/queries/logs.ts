import { counted } from '../../../lib/text.ts';
import type { Sql } from '../../../store/database.ts';

// A pruned log is replaced by a note, so whatever shows logs says why there is none.

/** A log may have megabytes. */
const BATCH = 25;

export const CUTOFF = "now() - $1::integer * interval '1 day'";

/** Of the build `b`: it has been over for the days in `$1`, and no channel holds its version. */
export const IS_PRUNABLE_BUILD = `b.state in ('passed', 'failed', 'canceled') and b.finished_at < ${CUTOFF}
  and not exists (select from expeditor.channels c where c.project = b.project and c.path = b.path and c.version = b.version)`;

/** One batch. Returns how many it has pruned. A run that failed or waits keeps its log, for whoever decides about it. */
export function pruneRunLogs(sql: Sql, days: number): Promise<number> {
  const expired = `select id from expeditor.runs
    where not is_log_pruned and state in ('succeeded', 'cancelled') and finished_at < ${CUTOFF}
    limit ${BATCH} for no key update skip locked`;
  return replaceLogs(sql, { owners: 'runs', logs: 'logs', column: 'run', expired }, days);
}

export function pruneJobLogs(sql: Sql, days: number): Promise<number> {
  const expired = `select j.id from expeditor.jobs j join expeditor.builds b on b.id = j.build
    where not j.is_log_pruned and j.finished_at < ${CUTOFF} and ${IS_PRUNABLE_BUILD}
    limit ${BATCH} for no key update of j skip locked`;
  return replaceLogs(sql, { owners: 'jobs', logs: 'job_logs', column: 'job', expired }, days);
}

async function replaceLogs(
  sql: Sql,
  { owners, logs, column, expired }: Record<'owners' | 'logs' | 'column' | 'expired', string>,
  days: number,
): Promise<number> {
  const pruned = await sql.query(
    `with expired as materialized (${expired}),
       removed as (delete from expeditor.${logs} where ${column} in (select id from expired) returning ${column}),
       noted as (insert into expeditor.${logs} (${column}, text) select distinct ${column}, $2::text from removed)
     update expeditor.${owners} set is_log_pruned = true where id in (select id from expired) returning id`,
    [
      days,
      `This log was removed, since this server keeps logs for ${counted(days, 'day')} (EXPEDITOR_KEEP_LOGS_DAYS).\n`,
    ],
  );
  return pruned.length;
}
