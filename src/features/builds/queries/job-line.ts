import type { Sql } from '../../../store/database.ts';
import { type JobKind, type JobLock, storedLock } from './jobs.ts';
import { storedPlaces } from './local-builds.ts';

// How workers take jobs and keep them.

/** How long a job stays with a worker that has stopped renewing its hold. */
const HELD_UNTIL = "now() + interval '15 seconds'";

export interface QueuedJob {
  id: number;
  kind: JobKind;
  isRunning: boolean;
  locks: JobLock[];
  priority: number;
  project: number;
  scope: string;
  root: number;
}

/** A running build's places in ordered concurrency groups. */
export interface Reservation {
  project: number;
  scope: string;
  root: number;
  /** Null for a build of merged code that has yet to read its definition. */
  places: Record<string, number> | null;
}

const OF_BUILD = `b.project, l.setup->>'scope' as scope, (l.setup->>'root')::integer as root`;
const LOCAL_BUILDS = 'expeditor.local_builds l join expeditor.builds b on b.id = l.build';

/** False on an idle server, which then need ask nothing else. */
export async function hasLocalWork(sql: Sql): Promise<boolean> {
  const found = await sql.query(
    `select where exists (select from expeditor.jobs where state in ('queued', 'running', 'waiting'))
       or exists (select from expeditor.local_builds where is_due)`,
  );
  return found.length > 0;
}

export async function hasQueuedJobs(sql: Sql): Promise<boolean> {
  return (await sql.query("select from expeditor.jobs where state = 'queued' and due_at <= now() limit 1")).length > 0;
}

/** No other worker takes a job until the transaction ends, so locks are counted once. */
export async function lockLine(sql: Sql): Promise<void> {
  await sql.query("select pg_advisory_xact_lock(hashtext('expeditor.jobs'))");
}

/** Every job that runs, and those that this worker could begin: a job goes where its build's services are. */
export function readLine(sql: Sql, worker: string): Promise<QueuedJob[]> {
  return sql.query(
    `select j.id, j.kind, j.state = 'running' as "isRunning", j.locks, j.priority, ${OF_BUILD}
     from ${LOCAL_BUILDS} join expeditor.jobs j on j.build = b.id
     where j.state = 'running' or (j.state = 'queued' and j.due_at <= now() and (not j.needs_services or j.build in (
       select build from expeditor.jobs where state = 'running' and is_ready and not is_stopping and worker = $1)))`,
    [worker],
    { locks: storedLock.array() },
  );
}

/**
 * A build that is between two jobs keeps its places. One that waits for its services reserves nothing, since a later
 * build may be what holds those up.
 */
export function readReservations(sql: Sql): Promise<Reservation[]> {
  return sql.query(
    `select ${OF_BUILD}, nullif(l.places, '{}') as places from ${LOCAL_BUILDS}
     where (l.places <> '{}' or (l.steps = '[]' and l.setup->>'origin' = 'merged')) and l.build in (
       select build from expeditor.jobs where state in ('queued', 'running', 'waiting')
       union select build from expeditor.local_builds where is_due
       except select build from expeditor.jobs where state = 'queued' and kind = 'services')`,
    [],
    { places: storedPlaces.nullable() },
  );
}

/** False if it has just been cancelled. */
export async function holdJob(sql: Sql, id: number, worker: string): Promise<boolean> {
  const held = await sql.query(
    `update expeditor.jobs set state = 'running', worker = $2, held_until = ${HELD_UNTIL}, started_at = now()
     where id = $1 and state = 'queued' returning id`,
    [id, worker],
  );
  return held.length > 0;
}

/** Returns those of the jobs that are still the worker's. */
export function renewHolds(sql: Sql, worker: string, ids: number[]): Promise<{ id: number; isStopping: boolean }[]> {
  return sql.query(
    `with renewed as (
       update expeditor.jobs set held_until = ${HELD_UNTIL} where id in (
         select id from expeditor.jobs where id = any($2::integer[]) and worker = $1 and state = 'running'
         for no key update skip locked))
     select id, is_stopping as "isStopping" from expeditor.jobs
     where id = any($2::integer[]) and worker = $1 and state = 'running'`,
    [worker, ids],
  );
}

export async function markReady(sql: Sql, id: number): Promise<void> {
  await sql.query('update expeditor.jobs set is_ready = true where id = $1', [id]);
}

/** Puts a job back that could not begin. */
export async function postponeJob(sql: Sql, id: number, delayMs: number): Promise<void> {
  await sql.query(
    `update expeditor.jobs set state = 'queued', worker = null, started_at = null, faults = faults + 1,
       due_at = now() + $2::float8 * interval '1 millisecond' where id = $1`,
    [id, delayMs],
  );
}

export async function runningJobIds(sql: Sql): Promise<number[]> {
  return (await sql.query<{ id: number }>("select id from expeditor.jobs where state = 'running'")).map(({ id }) => id);
}
