import { setTimeout } from 'node:timers/promises';
import { RunLog } from '../../../../engine/log.ts';
import { formatDuration } from '../../../../lib/duration.ts';
import { LastingFault, messageOf } from '../../../../lib/faults.ts';
import { backoffMs } from '../../../../lib/timing.ts';
import { noSandbox } from '../../../../services/scripts/sandbox.ts';
import type { Sql } from '../../../../store/database.ts';
import { getProject } from '../../../../store/projects.ts';
import { type Services, whyNotServed } from '../../../server/services.ts';
import { getBuild } from '../../queries/builds.ts';
import { postponeJob } from '../../queries/job-line.ts';
import { appendJobLog, buildLogSize } from '../../queries/job-results.ts';
import { type JobKind, type StoredJob, saveChild } from '../../queries/jobs.ts';
import { findLocalBuild, savePlan } from '../../queries/local-builds.ts';
import { keepServices } from '../services.ts';
import type { Assignment, JobCompletion } from '../types.ts';
import { runCommand } from './command.ts';
import { readDefinition } from './definition.ts';
import { CANCELED, changeJob, endJob, loseJob } from './endings.ts';
import { startTriggered } from './trigger.ts';

/** About a quarter of an hour. */
const MOST_FAULTS = 20;

/** Once a build's logs are this large, each job gets less room, and in the end only its last lines. */
const ROOMY_LOGS = 56 * 1024 * 1024;

const PERFORMERS: Partial<Record<JobKind, (assignment: Assignment) => Promise<JobCompletion>>> = {
  definition: readDefinition,
  command: runCommand,
  trigger: startTriggered,
  services: keepServices,
};

interface Signals {
  /** The job has been called off. */
  stop: AbortSignal;
  /** The worker can wait no longer. */
  overdue: AbortSignal;
}

type Change = (sql: Sql, job: StoredJob) => Promise<void>;

/** Does a job that this worker holds, and stores what came of it. */
export async function performJob(services: Services, job: StoredJob, { stop, overdue }: Signals): Promise<void> {
  const log = new RunLog((text) => appendJobLog(services.database, job.id, text));
  const signal = AbortSignal.any([stop, overdue]);
  const change = await perform(services, job, log, signal).then(
    (end) => (end.cause === 'canceled' && !stop.aborted ? loseJob : storeCompletion(end)),
    (fault: unknown) =>
      signal.aborted ? (stop.aborted ? storeCompletion(CANCELED) : loseJob) : afterFault(job, fault, log),
  );
  const rest = await log.take();
  const store: Change = (sql, current) => appendJobLog(sql, job.id, rest).then(() => change(sql, current));
  // If the database is down, keep trying: the job has run, and only this worker knows its result.
  for (let faults = 0; ; faults++) {
    try {
      return await changeJob(services, job, store);
    } catch (fault) {
      if (faults >= MOST_FAULTS) throw fault;
      await setTimeout(backoffMs(faults, fault), undefined, { signal: overdue });
    }
  }
}

async function perform(services: Services, job: StoredJob, log: RunLog, signal: AbortSignal): Promise<JobCompletion> {
  const { database } = services;
  const build = await getBuild(database, job.build);
  const project = await getProject(database, build.projectKey);
  const local = await findLocalBuild(database, build.id);
  const performer = PERFORMERS[job.kind];
  if (!local || !performer) throw new LastingFault(`This worker cannot do a job of the kind ${job.kind}. Upgrade it.`);
  const output = log.output(Math.max(0, (await buildLogSize(database, build.id)) - ROOMY_LOGS));
  const assignment = { services, project, build, setup: local.setup, job, log, write: output.write, signal };
  requireAllowedToRun(assignment);
  return performer(assignment).finally(output.end);
}

function requireAllowedToRun({ services, project, setup }: Assignment): void {
  const refusal = whyNotServed(services, project.repository.fullName);
  if (refusal) throw new LastingFault(refusal);
  if (setup.origin === 'merged' || services.sandbox !== noSandbox) return;
  throw new LastingFault(
    'A pull request is built only in a sandbox, and this server has none. The operator can install bubblewrap and set EXPEDITOR_SANDBOX to required.',
  );
}

function storeCompletion({ plan, child, ...end }: JobCompletion): Change {
  return async (sql, job) => {
    if (plan) await savePlan(sql, job.build, plan);
    if (child) await saveChild(sql, job.id, child);
    if (!child) await endJob(sql, job, end);
  };
}

/** A job throws only while it is being set up, before its command starts, so it is safe to try again. */
function afterFault({ faults }: StoredJob, fault: unknown, log: RunLog): Change {
  const problem = log.mask(messageOf(fault));
  log.line(problem);
  if (fault instanceof LastingFault || faults >= MOST_FAULTS)
    return storeCompletion({ exitStatus: 1, cause: 'refused', problem });
  const delayMs = backoffMs(faults, fault);
  log.line(`It will be tried again in ${formatDuration(delayMs)}.`);
  return (sql, job) => (job.isStopping ? endJob(sql, job, CANCELED) : postponeJob(sql, job.id, delayMs));
}
