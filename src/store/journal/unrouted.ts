import type { Workload } from '../../release/workloads/workload.ts';
import { json, type Sql } from '../database.ts';

/** Anyone who can install the App can cause these, so there is a limit. */
const KEPT = 5000;

/** Notes a workload that went into no inbox, and why. Nothing will run for it, so only what names it is kept. */
export async function recordUnrouted(sql: Sql, workload: Workload, reason: string): Promise<void> {
  const pullRequests = workload.pullRequests.map((each) => ({ ...each, description: '', labels: [] }));
  await sql.query(
    `with oldest as (
       delete from expeditor.strays
       where position <= (select position from expeditor.strays order by position desc offset ${KEPT - 1} limit 1)
     )
     insert into expeditor.strays (position, key, repository_id, body, reason)
     values (nextval(pg_get_serial_sequence('expeditor.inbox', 'position')), $1, $2, $3, $4) on conflict do nothing`,
    [workload.key, workload.origin?.repositoryId ?? null, json({ ...workload, metadata: {}, pullRequests }), reason],
  );
}
