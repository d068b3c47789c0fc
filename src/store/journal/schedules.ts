import { nextTick, type Schedule } from '../../release/workloads/schedule.ts';
import type { Sql } from '../database.ts';

export interface DueSchedule extends Schedule {
  project: number;
  tick: Date;
  now: Date;
}

/** A schedule that is unchanged keeps its next tick. */
export async function saveSchedules(sql: Sql, project: number, schedules: Schedule[]): Promise<void> {
  await sql.query('delete from expeditor.schedules where project = $1 and name <> all($2::text[])', [
    project,
    schedules.map(({ name }) => name),
  ]);
  for (const { name, cronline } of schedules) {
    await sql.query(
      `insert into expeditor.schedules as s (project, name, cronline, next_at) values ($1, $2, $3, $4)
       on conflict (project, name) do update set cronline = $3, next_at = $4 where s.cronline <> $3`,
      [project, name, cronline, nextTick(cronline, new Date()) ?? null],
    );
  }
}

/** Each is held until the transaction ends, and other workers pass over it. */
export function claimDueSchedules(sql: Sql): Promise<DueSchedule[]> {
  return sql.query(
    `select project, name, cronline, next_at as tick, now() from expeditor.schedules
     where next_at <= now() order by next_at limit 100 for update skip locked`,
  );
}

/** The next tick is counted from now, so however many were missed while the server was down, one makes up for them. */
export async function advanceSchedule(sql: Sql, { project, name, cronline, now }: DueSchedule): Promise<void> {
  await sql.query('update expeditor.schedules set next_at = $3 where project = $1 and name = $2', [
    project,
    name,
    nextTick(cronline, now) ?? null,
  ]);
}
