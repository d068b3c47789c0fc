import { z } from 'zod';
import { stringMap, strings } from '../../../lib/json-shapes.ts';
import { storedPipeline } from '../../../pipelines/definition/types.ts';
import { json, type Sql } from '../../../store/database.ts';

/** What is settled about a local build when it starts. It is stored as JSON, so a new field must be optional. */
const storedSetup = z.object({
  definition: z.string(),
  /** Whose code it runs. */
  origin: z.enum(['merged', 'unmerged', 'fork']),
  isPublic: z.boolean(),
  needsApproval: z.boolean(),
  /** Those that the config gives to each of the pipeline's jobs, as it has them. */
  secrets: z.record(z.string(), z.unknown()),
  /** Builds of one scope share concurrency groups and sequences. */
  scope: z.string(),
  /** The first build of a chain of trigger steps, and the pipelines of that chain up to this one. */
  root: z.number(),
  lineage: strings,
  message: z.string().optional(),
  labels: strings,
});
export type Setup = z.output<typeof storedSetup>;

const storedStepState = z.object({
  id: z.string(),
  kind: z.string(),
  key: z.string().optional(),
  label: z.string(),
  /** The ids of the steps that it waits for, and of the one that uploaded it. */
  needs: strings.optional(),
  uploader: z.string().optional(),
  state: z.string(),
  reason: z.string().optional(),
});
export type StepState = z.output<typeof storedStepState>;

export const storedPlaces = z.record(z.string(), z.number());

export interface Progress {
  steps: StepState[];
  /** For each ordered concurrency group, how many jobs the build has yet to finish there. */
  places: Record<string, number>;
  blockedState: string | null;
}

/** A build's definition as it was read, once. */
const storedPlan = z.object({
  pipeline: storedPipeline,
  /** The `BUILDKITE_*` variables that describe the build. */
  variables: stringMap,
});
export type Plan = z.output<typeof storedPlan>;

export interface LocalBuild extends Progress {
  setup: Setup;
  /** Why it is to stop, if it is. */
  cancellation: string | null;
  isObsolete: boolean;
}

/** Only a build that was given no secret has nothing to hide. */
export function isOpenToAll({ isPublic, origin }: Setup): boolean {
  return isPublic || origin === 'fork';
}

export async function addLocalBuild(sql: Sql, build: number, setup: Setup): Promise<void> {
  const text = 'insert into expeditor.local_builds (build, setup) values ($1, $2) on conflict do nothing';
  await sql.query(text, [build, json(setup)]);
}

export async function findLocalBuild(sql: Sql, build: number): Promise<LocalBuild | undefined> {
  const [found] = await sql.query<LocalBuild>(
    `select setup, steps, places, blocked_state as "blockedState", cancellation, is_obsolete as "isObsolete"
     from expeditor.local_builds where build = $1`,
    [build],
    { setup: storedSetup, steps: storedStepState.array(), places: storedPlaces },
  );
  return found;
}

export async function savePlan(sql: Sql, build: number, plan: Plan): Promise<void> {
  await sql.query('update expeditor.local_builds set plan = $2 where build = $1', [build, json(plan)]);
}

export async function readPlan(sql: Sql, build: number): Promise<Plan | undefined> {
  const text = 'select plan from expeditor.local_builds where build = $1';
  return (await sql.query<{ plan: Plan | null }>(text, [build], { plan: storedPlan.nullable() }))[0]?.plan ?? undefined;
}

export async function saveProgress(sql: Sql, build: number, { steps, places, blockedState }: Progress): Promise<void> {
  const text = 'update expeditor.local_builds set steps = $2, places = $3, blocked_state = $4 where build = $1';
  await sql.query(text, [build, json(steps), json(places), blockedState]);
}

/** Null lets a cancelled build go on. */
export async function saveCancellation(sql: Sql, build: number, cancellation: string | null): Promise<void> {
  const text = 'update expeditor.local_builds set cancellation = $2, is_due = true where build = $1';
  await sql.query(text, [build, cancellation]);
}

export async function markObsolete(sql: Sql, build: number): Promise<void> {
  await sql.query('update expeditor.local_builds set is_obsolete = true where build = $1', [build]);
}

export async function markDue(sql: Sql, build: number, isDue = true): Promise<void> {
  await sql.query('update expeditor.local_builds set is_due = $2 where build = $1', [build, isDue]);
}

export async function dueBuilds(sql: Sql): Promise<number[]> {
  const rows = await sql.query<{ build: number }>('select build from expeditor.local_builds where is_due');
  return rows.map(({ build }) => build);
}

/** The local builds of a pull request, newest first. */
export async function buildsOfPullRequest(sql: Sql, repositoryId: number, number: number): Promise<number[]> {
  const rows = await sql.query<{ id: number }>(
    `select b.id from expeditor.builds b join expeditor.projects p on p.key = b.project
     where p.repository_id = $1 and b.pull_request = $2 and b.runner = 'local' and b.source = 'pull_request'
     order by b.id desc limit 200`,
    [repositoryId, number],
  );
  return rows.map(({ id }) => id);
}

/** The pull request builds of a commit that nothing has superseded. */
export async function buildsOfCommit(sql: Sql, repositoryId: number, commit: string): Promise<number[]> {
  const rows = await sql.query<{ id: number }>(
    `select b.id from expeditor.builds b
       join expeditor.projects p on p.key = b.project join expeditor.local_builds l on l.build = b.id
     where p.repository_id = $1 and b.commit_id = $2 and b.source = 'pull_request' and not l.is_obsolete order by b.id`,
    [repositoryId, commit],
  );
  return rows.map(({ id }) => id);
}
