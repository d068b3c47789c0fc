import type { Services } from '../features/server/services.ts';
import type { Shutdown } from '../features/server/work-queue.ts';
import { formatDuration } from '../lib/duration.ts';
import { LastingFault, messageOf } from '../lib/faults.ts';
import { backoffMs } from '../lib/timing.ts';
import type { Workload } from '../release/workloads/workload.ts';
import { giveWay } from '../services/right-of-way.ts';
import { type Backoff, backOff, clearBackoff, findBackoff } from '../store/journal/backoffs.ts';
import { oldestInInbox } from '../store/journal/inbox.ts';
import { Lease, LeaseLost } from '../store/journal/leases.ts';
import { getProject } from '../store/projects.ts';
import { nextRun, type Run } from '../store/runs.ts';
import { takeIn, takeInUnmatched } from './intake.ts';
import { LeasedProject } from './leased-project.ts';
import { firstInLine } from './matching.ts';
import { WorkerRun } from './run/carry-out.ts';

/** How long a passing fault may keep its place in line before it is taken for a lasting one. */
const PATIENCE_MS = 3_600_000;

type Judgement = { reason: string; delayMs?: number };

/** Works through a project's runs and inbox, one at a time and in order, until there is nothing left that is due. */
export async function drain(services: Services, key: number, shutdown: Shutdown): Promise<void> {
  const lease = shutdown.begun.aborted ? undefined : await Lease.take(services.database, key);
  if (!lease) return;
  const signal = AbortSignal.any([lease.signal, shutdown.overdue]);
  let leased: LeasedProject | undefined;
  try {
    while (!shutdown.begun.aborted) {
      await giveWay();
      const backoff = await findBackoff(services.database, key);
      if (backoff && backoff.remainingMs > 0) return;
      leased = new LeasedProject(services, lease, signal, await getProject(services.database, key), leased);
      if (!(await advance(leased, backoff))) return;
      if (backoff) await lease.write((sql) => clearBackoff(sql, key));
    }
  } catch (error) {
    if (!(error instanceof LeaseLost || signal.aborted)) throw error;
  } finally {
    await lease.release();
  }
}

/** Does the project's next piece of work. False if there is none, or if it has to wait. */
async function advance(leased: LeasedProject, backoff: Backoff | undefined): Promise<boolean> {
  const { database } = leased.services;
  const { key } = leased.project;
  const run = await nextRun(database, key);
  const oldest = run ? undefined : await oldestInInbox(database, key);
  leased.begin(oldest?.ageMs);
  if (run) return advanceRun(leased, run, backoff);
  return oldest !== undefined && advanceWorkload(leased, oldest.workload, backoff);
}

async function advanceWorkload(
  leased: LeasedProject,
  oldest: Workload,
  backoff: Backoff | undefined,
): Promise<boolean> {
  let workload = oldest;
  try {
    workload = await firstInLine(leased, oldest);
    await takeIn(leased, workload);
  } catch (fault) {
    const { reason, delayMs } = judge(leased, fault, backoff);
    if (delayMs) return wait(leased, delayMs, reason);
    await new WorkerRun(leased, await takeInUnmatched(leased, workload)).fail(reason, fault);
    return true;
  }
  // The first run starts at once, from the tip which was just fetched.
  const run = await nextRun(leased.services.database, leased.project.key);
  return !run || advanceRun(leased, run, backoff);
}

async function advanceRun(leased: LeasedProject, run: Run, backoff: Backoff | undefined): Promise<boolean> {
  const work = new WorkerRun(leased, run);
  try {
    await work.carryOut();
    return true;
  } catch (fault) {
    const { reason, delayMs } = judge(leased, fault, backoff);
    if (!delayMs) return work.fail(reason, fault).then(() => true);
    return wait(leased, delayMs, await work.postpone(reason, delayMs), run.id);
  }
}

/** Gives a delay if the work is worth another try. A fault of no known kind is, as the database may be restarting. */
function judge({ signal }: LeasedProject, fault: unknown, backoff: Backoff | undefined): Judgement {
  signal.throwIfAborted();
  const reason = messageOf(fault);
  if (fault instanceof LastingFault) return { reason };
  if ((backoff?.elapsedMs ?? 0) < PATIENCE_MS) return { reason, delayMs: backoffMs(backoff?.attempts ?? 0, fault) };
  return { reason: `Gave up after ${formatDuration(PATIENCE_MS)} of trying. ${reason}` };
}

/** The work keeps its place in line, and the sweep wakes the project when the wait is over. */
async function wait(
  { services, project, lease }: LeasedProject,
  delayMs: number,
  reason: string,
  run?: number,
): Promise<false> {
  services.log.warn({ project: project.id, run, delayMs }, reason);
  await lease.write((sql) => backOff(sql, project.key, delayMs, reason));
  return false;
}
