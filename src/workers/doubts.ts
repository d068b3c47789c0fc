import { isRepeatable, planSteps } from '../actions/steps.ts';
import type { Config } from '../config/schema.ts';
import { hasActionsOf, keepWaived, type Step, stepsForRetry } from '../release/runs/run.ts';
import type { Workload } from '../release/workloads/workload.ts';
import { predatesRestore } from '../store/backup/doubts.ts';
import type { Sql } from '../store/database.ts';
import type { Run } from '../store/runs.ts';

/** After a restore, a script that must not run twice counts as begun, so the run waits for a person there. */
export async function withDoubts(sql: Sql, workload: Workload, steps: Step[]): Promise<Step[]> {
  const onceOnly = steps.filter((step) => step.state === 'queued' && !isRepeatable(step, workload));
  if (onceOnly.length === 0 || !(await predatesRestore(sql, workload))) return steps;
  return steps.map((step) => (onceOnly.includes(step) ? { ...step, state: 'running' } : step));
}

/** For a run that goes on by itself. It may have done so before a restore, also with a script that the mend brought in. */
export async function stepsOnceMended(sql: Sql, run: Run, { subscriptions }: Config): Promise<Step[]> {
  const steps = stepsForRetry(run.steps, run.committed);
  if (!(await predatesRestore(sql, run.workload))) return steps;
  const isAsPlanned = run.committed || subscriptions.some((subscription) => hasActionsOf(run, subscription));
  const edited = isAsPlanned ? undefined : subscriptions.find(({ key }) => key === run.subscription);
  return withDoubts(sql, run.workload, edited ? keepWaived(planSteps(edited.actions), steps) : steps);
}
