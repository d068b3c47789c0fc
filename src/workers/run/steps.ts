import type { Outcome } from '../../actions/action.ts';
import { isRepeatable, movesChannel, performStep } from '../../actions/steps.ts';
import { messageOf, PassingFault } from '../../lib/faults.ts';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import { judgeStep } from '../../release/runs/filters.ts';
import type { Step } from '../../release/runs/run.ts';
import type { Run } from '../../store/runs.ts';
import { unlockAndRelease } from '../staging.ts';
import { Cancelled, untilCancelled } from './cancellation.ts';
import { outsideOf } from './outside.ts';
import type { RunRecord } from './record.ts';
import { afterScript, runInCheckout } from './scripts.ts';
import type { Stage } from './stage.ts';
import { moveFor, recordStepMove } from './step-move.ts';

export const CUT_OFF =
  'The script was cut off, or may have run before, so it is not repeated unasked. Check what it did, then retry the ' +
  'run or skip the step. Mark the action retry_safe: true if it can always be repeated.';

const CONFLICT =
  'The script has run, but the branch has moved since and its changes no longer apply. It is not repeated unasked: ' +
  'retry the run to run it again, or skip the step.';

export function isWaiting({ run }: RunRecord): boolean {
  return run.steps.some((step) => step.state === 'waiting');
}

/** Skips the step, with the reason, if a filter or an earlier failure says so. Otherwise gives what it runs for. */
export async function admit(record: RunRecord, step: Step): Promise<PullRequest[] | undefined> {
  const { run, variables, lookups } = record;
  const earlier = run.steps.slice(0, run.steps.indexOf(step));
  const { skip, pullRequests } = await judgeStep(step, { workload: run.workload, variables, earlier, lookups });
  if (skip) record.settle(step, 'skipped', skip);
  return skip ? undefined : pullRequests;
}

/** Takes a step from wherever an earlier attempt left it to its end. */
export async function advanceStep(stage: Stage, step: Step): Promise<void> {
  const { record } = stage;
  if (step.patch) return reapply(stage, step, step.patch);
  const pullRequests = step.state === 'queued' || step.state === 'running' ? await admit(record, step) : undefined;
  if (!pullRequests) return;
  if (wasCutOff(step, record.run)) return record.settle(step, 'waiting', CUT_OFF);
  await execute(record, step, () => perform(stage, step, pullRequests));
}

/** It began in an earlier attempt, and must not begin again unasked. */
export function wasCutOff(step: Step, { workload }: Run): boolean {
  return step.state === 'running' && !isRepeatable(step, workload);
}

/** A lasting fault fails the step. A passing one is thrown on, and the step goes back in line. */
export async function execute(record: RunRecord, step: Step, work: () => Promise<Outcome>): Promise<void> {
  await record.begin(step);
  try {
    const { state, reason } = await untilCancelled(record.turn, record.run.id, work);
    record.settle(step, state, reason);
  } catch (fault) {
    record.turn.signal.throwIfAborted();
    if (fault instanceof Cancelled) throw fault;
    if (!(fault instanceof PassingFault)) return record.settle(step, 'failed', messageOf(fault));
    step.state = 'queued';
    throw fault;
  }
}

async function perform(stage: Stage, step: Step, pullRequests: PullRequest[]): Promise<Outcome> {
  const { record, workspace } = stage;
  const { project, services } = record.turn;
  const { workload } = record.run;
  const keepsChanges = step.phase === 'pre-commit' && !isRepeatable(step, workload);
  const before = keepsChanges ? await workspace.tree() : undefined;
  const { variables } = record;
  const move = await moveFor(stage, step);
  const outcome = await performStep(step, {
    workload,
    pullRequests,
    variables,
    repository: project.repository,
    config: stage.config,
    date: services.clock(),
    files: workspace,
    merge: stage.merge,
    release: stage.release,
    move,
    runScript: (request) => runInCheckout(stage, step, variables, request),
    outside: () => outsideOf(record, step),
  });
  if (outcome.state === 'succeeded' && movesChannel(step)) recordStepMove(stage, move, step.action);
  const { unlock } = outcome;
  if (unlock) record.withNextSave((sql) => unlockAndRelease(sql, project, unlock));
  const changes = before && (await afterScript(stage, step, workspace.changesSince(before)));
  if (changes) step.patch = { base64: changes.toString('base64'), subject: outcome.subject };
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
