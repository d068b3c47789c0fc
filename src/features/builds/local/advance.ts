import type { JobEnd } from '../../../pipelines/job/types.ts';
import type { Build, BuildUpdate } from '../../../release/builds/build.ts';
import type { Sql } from '../../../store/database.ts';
import type { BuildServices, SlackServices } from '../../server/services.ts';
import { lockBuild } from '../queries/builds.ts';
import {
  addJob,
  currentJobs,
  isUnderWay,
  markRetried,
  readUploads,
  type StoredJob,
  stopJobs,
} from '../queries/jobs.ts';
import {
  findLocalBuild,
  type LocalBuild,
  markDue,
  type Plan,
  readPlan,
  saveProgress,
} from '../queries/local-builds.ts';
import { recordBuildUpdate } from '../updates.ts';
import { announceBlock } from './block-report.ts';
import { cancelBuild } from './cancel.ts';
import { requestCheck } from './check.ts';
import { placesOf } from './line.ts';
import { type Replay, replay } from './replay.ts';
import { superviseServices } from './services.ts';
import { toBuildUpdate } from './status.ts';
import { buildEnvironment } from './variables.ts';

const RUNNING: BuildUpdate = { state: 'running' };

/** A build's stored state, read under its lock. */
interface LockedBuild {
  sql: Sql;
  services: BuildServices;
  build: Build;
  local: LocalBuild;
  jobs: StoredJob[];
}

const OF_FORK = { label: "A maintainer's approval", prompt: 'It comes from a fork, and waits for a maintainer.' };

const AFTER_RESTORE = {
  label: 'Approval after a restore',
  prompt: 'It may have been built already, before a backup was restored. If not, unblock it.',
};

/** Moves a build on from whatever has happened to it. Any worker may, at any time, and however often. */
export async function advanceBuild(services: BuildServices, id: number): Promise<void> {
  const { database, queue } = services;
  const projects = await database.transaction(async (sql) => {
    const build = await lockBuild(sql, id);
    const local = build && (await findLocalBuild(sql, id));
    if (!local) return [];
    await markDue(sql, id, false);
    const locked = { sql, services, build, local, jobs: await currentJobs(sql, id) };
    const update = await (local.cancellation ? stopBuildJobs(locked, local.cancellation) : goOn(locked));
    // While a service or a cancelled job is still stopping, the build stays running, so that nothing outlives it.
    return publish(locked, (await currentJobs(sql, id)).some(isUnderWay) ? RUNNING : update);
  });
  queue.add({ kind: 'jobs' });
  for (const project of projects) queue.add({ kind: 'drain', project });
}

async function stopBuildJobs({ sql, build, local, jobs }: LockedBuild, reason: string): Promise<BuildUpdate> {
  const underWay = jobs.filter(isUnderWay);
  await stopJobs(sql, idsOf(underWay));
  for (const { child } of underWay)
    if (child) await cancelBuild(sql, child, `Build ${build.id}, which triggered it, was cancelled.`);
  const steps = local.steps.map((step) =>
    isOpen(step.state) ? { ...step, state: 'canceled', reason: undefined } : step,
  );
  await saveProgress(sql, build.id, { steps, places: {}, blockedState: null });
  return { state: 'canceled', reason };
}

async function goOn(locked: LockedBuild): Promise<BuildUpdate> {
  const { sql, services, build, local, jobs } = locked;
  const unapproved = local.setup.needsApproval && (await awaitApproval(sql, services, build, jobs));
  if (unapproved) return unapproved;
  const plan = await readPlan(sql, build.id);
  return plan ? follow(locked, plan) : awaitPlan(locked);
}

async function awaitPlan({ sql, build, local, jobs }: LockedBuild): Promise<BuildUpdate> {
  const reading = jobs.find(({ kind }) => kind === 'definition');
  if (!reading)
    await addJob(sql, build.id, { slot: 'definition', kind: 'definition', label: `Read ${local.setup.definition}` });
  if (!reading?.outcome) return RUNNING;
  return { state: reading.state === 'canceled' ? 'canceled' : 'failed', reason: reading.outcome.problem };
}

async function follow(locked: LockedBuild, plan: Plan): Promise<BuildUpdate> {
  const { sql, build } = locked;
  const played = await replay(plan, buildEnvironment(build), await endsOf(locked));
  const { steps, result } = played;
  const needsServices = plan.pipeline.services.length > 0;
  await addReached(locked, played, needsServices);
  await noteDecisions(locked, played);
  if (needsServices) await superviseServices(sql, build);
  const places = placesOf(plan.pipeline, new Set(steps.filter(({ state }) => isOpen(state)).map(({ id }) => id)));
  await saveProgress(sql, build.id, {
    steps,
    places: result ? {} : places,
    blockedState: result?.blockedState ?? null,
  });
  return result ? toBuildUpdate(result) : RUNNING;
}

async function endsOf({ sql, build, jobs }: LockedBuild): Promise<Map<string, JobEnd>> {
  const uploads = await readUploads(sql, build.id);
  return new Map(
    jobs.flatMap(({ id, slot, outcome }) => (outcome ? [[slot, { ...outcome, uploads: uploads.get(id) }]] : [])),
  );
}

async function addReached(
  { sql, services, build, jobs }: LockedBuild,
  { reached, calledOff }: Replay,
  hasServices: boolean,
): Promise<void> {
  const known = new Set(jobs.map(({ slot }) => slot));
  for (const job of reached.filter(({ slot }) => !known.has(slot))) {
    const id = await addJob(sql, build.id, { ...job, needsServices: hasServices && job.kind === 'command' });
    if (job.kind === 'block') await announceBlock(sql, services, build, id);
    if (calledOff.has(job.slot)) await stopJobs(sql, [id]).then(() => markDue(sql, build.id));
  }
}

async function noteDecisions({ sql, build, jobs }: LockedBuild, { calledOff, retried }: Replay): Promise<void> {
  const followedUp = jobs.filter(({ slot, isRetried }) => retried.has(slot) && !isRetried);
  if (followedUp.length > 0) await markRetried(sql, idsOf(followedUp));
  const unwanted = jobs.filter((job) => calledOff.has(job.slot) && isUnderWay(job) && !job.isStopping);
  if (unwanted.length === 0) return;
  await stopJobs(sql, idsOf(unwanted));
  await markDue(sql, build.id);
}

async function publish({ sql, services, build }: LockedBuild, update: BuildUpdate): Promise<number[]> {
  if (update.state === build.state && (update.reason ?? null) === build.reason) return [];
  await requestCheck(sql, build);
  return recordBuildUpdate(sql, services, build.id, update);
}

function isOpen(state: string): boolean {
  return state === 'waiting' || state === 'running' || state === 'blocked';
}

function idsOf(jobs: StoredJob[]): number[] {
  return jobs.map(({ id }) => id);
}

/** For a build that needs approval before it starts. Asks once, and returns nothing after it has been approved. */
async function awaitApproval(
  sql: Sql,
  services: SlackServices,
  build: Build,
  jobs: StoredJob[],
): Promise<BuildUpdate | undefined> {
  const { label, prompt } = build.pullRequest === null ? AFTER_RESTORE : OF_FORK;
  const asked = jobs.find(({ kind }) => kind === 'approval');
  if (!asked) {
    const task = { label, prompt, fields: [] };
    const job = await addJob(sql, build.id, { slot: 'approval', kind: 'approval', label, task });
    await announceBlock(sql, services, build, job);
  }
  return asked?.state === 'passed' ? undefined : { state: 'blocked', reason: prompt };
}
