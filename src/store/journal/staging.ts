import { storedWorkload } from '../../release/workloads/stored.ts';
import type { StagingArea } from '../../release/workloads/subscription.ts';
import type { Workload } from '../../release/workloads/workload.ts';
import type { Sql } from '../database.ts';

/** What waited in an area that is gone goes back in line, to meet the ordinary subscriptions. */
export async function saveStagingAreas(sql: Sql, project: number, areas: StagingArea[]): Promise<void> {
  const kept = [project, areas.map(({ name }) => name)];
  await sql.query('delete from expeditor.staging_areas where project = $1 and name <> all($2::text[])', kept);
  await sql.query(
    `update expeditor.inbox set staged_in = null, outcome = null
     where project = $1 and staged_in is not null and staged_in <> all($2::text[])`,
    kept,
  );
  for (const area of areas) await saveStagingArea(sql, project, area);
}

export async function addToStagingArea(
  sql: Sql,
  project: number,
  area: StagingArea,
  workload: Workload,
): Promise<void> {
  await saveStagingArea(sql, project, area);
  await sql.query('update expeditor.inbox set staged_in = $3 where project = $1 and workload = $2', [
    project,
    workload.key,
    area.name,
  ]);
}

export async function unlockArea(sql: Sql, project: number, area: string): Promise<void> {
  await sql.query('update expeditor.staging_areas set locked_until = null where project = $1 and name = $2', [
    project,
    area,
  ]);
}

/** Unlocks the areas whose time has run out, and returns them. */
export function unlockTimedOutAreas(sql: Sql): Promise<{ project: number; name: string }[]> {
  return sql.query(
    'update expeditor.staging_areas set locked_until = null where locked_until <= now() returning project, name',
  );
}

/** If the area is open and holds anything, locks it and takes all of that out, oldest first. */
export async function emptyStagingArea(sql: Sql, project: number, area: string): Promise<Workload[]> {
  const rows = await sql.query<{ body: Workload }>(
    `with locked as (
       update expeditor.staging_areas set locked_until = now() + timeout_ms * interval '1 millisecond'
       where project = $1 and name = $2 and locked_until is null
         and exists (select from expeditor.inbox where project = $1 and staged_in = $2)
       returning project
     ), taken as (
       update expeditor.inbox set staged_in = null, outcome = 'It has passed through the staging area ' || $2 || '.'
       where project = (select project from locked) and staged_in = $2 returning position, workload
     )
     select w.body from taken join expeditor.workloads w on w.key = taken.workload order by taken.position`,
    [project, area],
    { body: storedWorkload },
  );
  return rows.map(({ body }) => body);
}

async function saveStagingArea(sql: Sql, project: number, { name, timeoutMs }: StagingArea): Promise<void> {
  await sql.query(
    `insert into expeditor.staging_areas (project, name, timeout_ms) values ($1, $2, $3)
     on conflict (project, name) do update set timeout_ms = $3`,
    [project, name, timeoutMs],
  );
}
