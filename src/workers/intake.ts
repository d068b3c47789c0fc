import { planSteps } from '../actions/steps.ts';
import { ownStep } from '../release/run.ts';
import type { Subscription } from '../release/subscription.ts';
import type { Workload } from '../release/workload.ts';
import type { Sql } from '../store/database.ts';
import { settleInInbox } from '../store/inbox.ts';
import { createRun, getRun, type Run, saveRun } from '../store/runs.ts';
import { matchWorkload } from './matching.ts';
import { recordPromotion } from './run/ending.ts';
import type { Turn } from './turn.ts';

/** Turns the oldest workload of the inbox into a run for each subscription that it matches. */
export async function takeIn(turn: Turn, workload: Workload): Promise<void> {
  const { subscriptions, outcome, concernsProject } = await matchWorkload(turn, workload);
  await turn.lease.write(async (sql) => {
    await createRuns(sql, turn, workload, subscriptions);
    await settleInInbox(sql, turn.project.key, workload, outcome);
    if (concernsProject) await recordPromotion(sql, turn.project.key, workload);
  });
}

/** A workload that could not be matched still gets a run, so that its failure is seen and can be retried. */
export async function takeInUnmatched({ lease, project }: Turn, workload: Workload): Promise<Run> {
  return lease.write(async (sql) => {
    const steps = [ownStep('read_config', 'pre-commit')];
    const id = await createRun(sql, { project: project.key, workload, subscription: null, steps });
    await settleInInbox(sql, project.key, workload, `It could not be matched against the config. See run ${id}.`);
    return getRun(sql, id);
  });
}

/** Gives such a run the first subscription that matches now. Returns the outcome instead if there is none. */
export async function matchAgain(turn: Turn, run: Run): Promise<string | undefined> {
  const { subscriptions, outcome } = await matchWorkload(turn, run.workload);
  const [first, ...others] = subscriptions;
  const matched = first && { subscription: first.key, steps: planSteps(first.actions) };
  await turn.lease.write(async (sql) => {
    await saveRun(sql, { ...run, ...matched });
    await createRuns(sql, turn, run.workload, others);
    await settleInInbox(sql, turn.project.key, run.workload, outcome);
  });
  Object.assign(run, matched);
  return matched ? undefined : outcome;
}

async function createRuns(
  sql: Sql,
  { project }: Turn,
  workload: Workload,
  subscriptions: Subscription[],
): Promise<void> {
  for (const { key, actions } of subscriptions) {
    await createRun(sql, { project: project.key, workload, subscription: key, steps: planSteps(actions) });
  }
}
