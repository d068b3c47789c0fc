import type { Outcome } from '../../actions/action.ts';
import { isRepeatable, performStep } from '../../actions/steps.ts';
import { messageOf, PassingFault } from '../../release/faults.ts';
import { reasonToSkip } from '../../release/filters.ts';
import type { Step } from '../../release/run.ts';
import { workloadVariables } from '../../release/workload.ts';
import { agentOf } from '../../store/projects.ts';
import type { RunRecord } from './record.ts';
import { runInCheckout } from './scripts.ts';
import type { Stage } from './stage.ts';

const CUT_OFF =
  'The script was cut off, or may have run before, so it is not repeated unasked. Check what it did, then retry the ' +
  'run. Mark the action retry_safe: true if it can always be repeated.';

const CONFLICT =
  'The script has run, but the branch has moved since and its changes no longer apply. It is not repeated unasked: ' +
  'retry the run to run it again.';

export function isWaiting({ run }: RunRecord): boolean {
  return run.steps.some((step) => step.state === 'waiting');
}

/** Skips the step, with the reason, if a filter or an earlier failure says so. */
export function skipIfFiltered(record: RunRecord, step: Step): boolean {
  const { steps, workload } = record.run;
  const reason = reasonToSkip(step, { workload, earlier: steps.slice(0, steps.indexOf(step)) });
  if (reason) record.settle(step, 'skipped', reason);
  return reason !== undefined;
}

/** Takes a step from wherever an earlier attempt left it to its end. */
export async function advanceStep(stage: Stage, step: Step): Promise<void> {
  const { record } = stage;
  if (step.patch) return reapply(stage, step, step.patch);
  if ((step.state !== 'queued' && step.state !== 'running') || skipIfFiltered(record, step)) return;
  if (step.state === 'running' && !isRepeatable(step, record.run.workload))
    return record.settle(step, 'waiting', CUT_OFF);
  await execute(record, step, () => perform(stage, step));
}

/** A lasting fault fails the step. A passing one is thrown on, and the step goes back in line. */
export async function execute(record: RunRecord, step: Step, work: () => Promise<Outcome>): Promise<void> {
  await record.begin(step);
  try {
    const { state, reason } = await work();
    record.settle(step, state, reason);
  } catch (fault) {
    record.turn.signal.throwIfAborted();
    if (!(fault instanceof PassingFault)) return record.settle(step, 'failed', messageOf(fault));
    step.state = 'queued';
    throw fault;
  }
}

async function perform(stage: Stage, step: Step): Promise<Outcome> {
  const { record, workspace } = stage;
  const { project, services } = record.turn;
  const { workload } = record.run;
  const keepsChanges = step.phase === 'pre-commit' && !isRepeatable(step, workload);
  const before = keepsChanges ? await workspace.tree() : undefined;
  const variables = workloadVariables(workload, agentOf(project));
  const outcome = await performStep(step, {
    workload,
    variables,
    repository: project.repository,
    config: stage.config,
    date: services.clock(),
    files: workspace,
    merge: stage.merge,
    release: stage.release,
    runScript: (request) => runInCheckout(stage, step, variables, request),
  });
  if (before)
    step.patch = { base64: (await workspace.changesSince(before)).toString('base64'), subject: outcome.subject };
  stage.subject ??= outcome.subject;
  stage.release ??= outcome.release;
  return outcome;
}

/** A script that must not run twice has its changes carried over to the new tip instead. */
async function reapply(stage: Stage, step: Step, patch: NonNullable<Step['patch']>): Promise<void> {
  if (patch.base64 && !(await stage.workspace.apply(Buffer.from(patch.base64, 'base64')))) {
    return stage.record.settle(step, 'waiting', CONFLICT);
  }
  stage.subject ??= patch.subject;
  stage.record.log.line(`--- ${step.action}\nIt has already run, so its changes are carried over.`);
}
