import { type Cell, storedTriggerStep } from '../../../../pipelines/definition/types.ts';
import { type JobEnd, storedJob } from '../../../../pipelines/job/types.ts';
import { covers } from '../../../../pipelines/runner/verdicts.ts';
import type { Sql } from '../../../../store/database.ts';
import type { QueueServices } from '../../../server/services.ts';
import { findBuild, lockBuild } from '../../queries/builds.ts';
import { appendJobLog } from '../../queries/job-results.ts';
import { getJob, type JobVerdict, readTask, repeatJob, type StoredJob, saveEnd } from '../../queries/jobs.ts';
import { markDue } from '../../queries/local-builds.ts';

/** A job that takes its worker down with it must not do so for ever. */
const MOST_ATTEMPTS = 5;

const LOST = 'The runner was lost: its worker stopped before the job had ended.';

export const CANCELED: JobEnd = { exitStatus: -1, cause: 'canceled' };

/** Changes a job under its build's lock, unless it has left the state in which it was seen. Then wakes the build. */
export async function changeJob(
  { database, queue }: QueueServices,
  seen: StoredJob,
  change: (sql: Sql, job: StoredJob) => Promise<void>,
): Promise<void> {
  await database.transaction(async (sql) => {
    await lockBuild(sql, seen.build);
    const job = await getJob(sql, seen.id);
    if (job.state !== seen.state || job.faults !== seen.faults) return;
    await change(sql, job);
    await markDue(sql, job.build);
  });
  queue.add({ kind: 'build', build: seen.build });
}

export async function endJob(sql: Sql, job: StoredJob, end: JobEnd): Promise<void> {
  await saveEnd(sql, job.id, await verdictOf(sql, job, end), end);
}

/**
 * For a job whose worker died. It ends with exit status -1, and is run again unless the step's retry rules cover that.
 */
export async function loseJob(sql: Sql, job: StoredJob): Promise<void> {
  await appendJobLog(sql, job.id, `${LOST}\n`);
  // Services are started again whenever a job needs them.
  if (job.isStopping || job.kind === 'services') return endJob(sql, job, CANCELED);
  await endJob(sql, job, { exitStatus: -1, problem: LOST });
  const isDecided = job.kind === 'command' && hasRuleForLostJob((await readTask(sql, job.id, storedJob)).cell);
  if (!isDecided && job.attempt + 1 < MOST_ATTEMPTS) await repeatJob(sql, job.id);
}

/** A trigger job ends as its build did. */
export async function endTrigger(sql: Sql, job: StoredJob): Promise<void> {
  const child = job.child === null ? undefined : await findBuild(sql, job.child);
  if (child?.state === 'passed') return endJob(sql, job, { exitStatus: 0 });
  const what = child ? `Build ${child.id} of ${child.pipeline}` : 'The build';
  await endJob(sql, job, {
    exitStatus: 1,
    problem: `${what} ${child?.state === 'canceled' ? 'was cancelled' : 'failed'}.`,
  });
}

function hasRuleForLostJob({ retry, manualRetry }: Cell): boolean {
  return retry.some(({ exitStatus }) => covers(exitStatus, -1)) || manualRetry?.allowed === false;
}

async function verdictOf(sql: Sql, { id, kind }: StoredJob, { exitStatus, cause }: JobEnd): Promise<JobVerdict> {
  if (cause === 'canceled') return 'canceled';
  if (exitStatus === 0) return 'passed';
  if (kind !== 'command' && kind !== 'trigger') return 'failed';
  const task = await readTask(sql, id, storedJob.or(storedTriggerStep));
  return covers(('cell' in task ? task.cell : task).softFail, exitStatus) ? 'soft_failed' : 'failed';
}
