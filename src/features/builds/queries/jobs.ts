import { z } from 'zod';
import { storedUpload, type Upload } from '../../../pipelines/job/types.ts';
import { json, only, type Sql } from '../../../store/database.ts';

/** Besides a step's own, a build has jobs that wait for a maintainer, read its definition and keep its services. */
export const JOB_KINDS = ['command', 'block', 'trigger', 'approval', 'definition', 'services'] as const;

const JOB_VERDICTS = ['passed', 'soft_failed', 'failed', 'canceled'] as const;

/** A job is `waiting` for the build that it triggered, and `blocked` until a person releases it. */
export const JOB_STATES = ['queued', 'running', 'waiting', 'blocked', ...JOB_VERDICTS] as const;

export type JobKind = (typeof JOB_KINDS)[number];
export type JobVerdict = (typeof JOB_VERDICTS)[number];
export type JobState = (typeof JOB_STATES)[number];

export const storedLock = z.object({
  name: z.string(),
  limit: z.number(),
  /** The concurrency group in which earlier builds go first, if it is that kind. */
  ordered: z.string().optional(),
});
export type JobLock = z.output<typeof storedLock>;

const storedExit = z.object({
  exitStatus: z.number(),
  cause: z.enum(['timed_out', 'canceled', 'refused']).optional(),
  problem: z.string().optional(),
});
export type JobExit = z.output<typeof storedExit>;

export interface NewJob {
  slot: string;
  kind: JobKind;
  step?: string | undefined;
  key?: string | undefined;
  label: string;
  /** What there is to do, in its kind's own terms. */
  task?: object;
  locks?: JobLock[];
  priority?: number;
  needsServices?: boolean;
}

export interface StoredJob {
  id: number;
  build: number;
  slot: string;
  kind: JobKind;
  step: string | null;
  key: string | null;
  label: string;
  state: JobState;
  attempt: number;
  faults: number;
  isStopping: boolean;
  isRetried: boolean;
  isReplaced: boolean;
  hasUploads: boolean;
  child: number | null;
  outcome: JobExit | null;
  createdAt: Date;
  startedAt: Date | null;
  finishedAt: Date | null;
}

const SELECT = `
  select id, build, slot, kind, step, key, label, state, attempt, faults, is_stopping as "isStopping",
    is_retried as "isRetried", is_replaced as "isReplaced", uploads is not null as "hasUploads", child, outcome,
    created_at as "createdAt", started_at as "startedAt", finished_at as "finishedAt"
  from expeditor.jobs`;

const JSON_COLUMNS = { outcome: storedExit.nullable() };

export type JobPage = { after?: number; limit?: number };

export function isUnderWay({ state }: Pick<StoredJob, 'state'>): boolean {
  return state === 'queued' || state === 'running' || state === 'waiting';
}

export async function addJob(sql: Sql, build: number, job: NewJob): Promise<number> {
  const { slot, kind, step = null, key = null, label, task = {}, locks = [], priority = 0 } = job;
  const state = kind === 'block' || kind === 'approval' ? 'blocked' : 'queued';
  const added = await sql.query<{ id: number }>(
    `insert into expeditor.jobs (build, slot, kind, step, key, label, task, locks, priority, needs_services, state)
     values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) returning id`,
    [build, slot, kind, step, key, label, json(task), json(locks), priority, job.needsServices ?? false, state],
  );
  return only(added).id;
}

export async function findJob(sql: Sql, id: number): Promise<StoredJob | undefined> {
  return (await sql.query<StoredJob>(`${SELECT} where id = $1`, [id], JSON_COLUMNS))[0];
}

export async function getJob(sql: Sql, id: number): Promise<StoredJob> {
  return only(await sql.query<StoredJob>(`${SELECT} where id = $1`, [id], JSON_COLUMNS));
}

/** Oldest first. */
export function listJobs(sql: Sql, build: number, page: JobPage = {}): Promise<StoredJob[]> {
  return sql.query(
    `${SELECT} where build = $1 and id > $2 order by id limit $3`,
    [build, page.after ?? 0, page.limit ?? null],
    JSON_COLUMNS,
  );
}

/** The latest attempt in each slot, in the order in which they ended. */
export function currentJobs(sql: Sql, build: number): Promise<StoredJob[]> {
  return sql.query(`${SELECT} where build = $1 and not is_replaced order by finished_at, id`, [build], JSON_COLUMNS);
}

export async function readTask<Task>(sql: Sql, id: number, task: z.ZodType<Task>): Promise<Task> {
  return only(await sql.query<{ task: Task }>('select task from expeditor.jobs where id = $1', [id], { task })).task;
}

/** By job. */
export async function readUploads(sql: Sql, build: number): Promise<Map<number, Upload[]>> {
  const text = 'select id, uploads from expeditor.jobs where build = $1 and uploads is not null';
  const rows = await sql.query<{ id: number; uploads: Upload[] }>(text, [build], { uploads: storedUpload.array() });
  return new Map(rows.map(({ id, uploads }) => [id, uploads]));
}

/** The build must be locked, so that the times give the order in which its jobs ended. */
export async function saveEnd(
  sql: Sql,
  id: number,
  state: JobVerdict,
  end: JobExit & { uploads?: object[] | undefined },
): Promise<void> {
  const { exitStatus, cause, problem, uploads } = end;
  await sql.query(
    'update expeditor.jobs set state = $2, outcome = $3, uploads = $4, finished_at = clock_timestamp() where id = $1',
    [id, state, json({ exitStatus, cause, problem }), uploads?.length ? json(uploads) : null],
  );
}

export async function saveChild(sql: Sql, id: number, child: number): Promise<void> {
  await sql.query("update expeditor.jobs set child = $2, state = 'waiting' where id = $1", [id, child]);
}

/** A job that runs is left for its worker to stop. Any other is over at once. */
export async function stopJobs(sql: Sql, ids: number[]): Promise<void> {
  await sql.query(
    `update expeditor.jobs set is_stopping = true,
       outcome = case when state <> 'running' then '{"exitStatus": -1, "cause": "canceled"}'::jsonb end,
       finished_at = case when state <> 'running' then clock_timestamp() end,
       state = case when state = 'running' then state else 'canceled' end
     where id = any($1::integer[]) and state in ('queued', 'running', 'waiting')`,
    [ids],
  );
}

export async function markRetried(sql: Sql, ids: number[]): Promise<void> {
  await sql.query('update expeditor.jobs set is_retried = true where id = any($1::integer[])', [ids]);
}

export async function vacateSlot(sql: Sql, id: number): Promise<void> {
  await sql.query('update expeditor.jobs set is_replaced = true where id = $1', [id]);
}

/** Queues another attempt in the job's slot, and returns its id. */
export async function repeatJob(sql: Sql, id: number): Promise<number> {
  await sql.query('update expeditor.jobs set is_replaced = true, is_retried = true where id = $1', [id]);
  const kept = 'build, slot, kind, step, key, label, task, locks, priority, needs_services';
  const added = await sql.query<{ id: number }>(
    `insert into expeditor.jobs (${kept}, state, attempt)
     select ${kept}, 'queued', attempt + 1 from expeditor.jobs where id = $1 returning id`,
    [id],
  );
  return only(added).id;
}

/** The trigger jobs whose builds are over. One that is blocked is not. */
export function finishedTriggers(sql: Sql): Promise<StoredJob[]> {
  return sql.query(
    `${SELECT} j where state = 'waiting' and not exists (
       select from expeditor.builds b where b.id = j.child and b.state in ('starting', 'running', 'blocked'))`,
    [],
    JSON_COLUMNS,
  );
}

/** The running jobs whose hold has lapsed. With `all`, every running job: for a lone process that has just started. */
export function abandonedJobs(sql: Sql, all: boolean): Promise<StoredJob[]> {
  return sql.query(`${SELECT} where state = 'running' and ($1 or held_until < now())`, [all], JSON_COLUMNS);
}
