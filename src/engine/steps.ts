import type { Outcome } from '../actions/action.ts';
import { skipped } from '../actions/action.ts';
import { actionOf, isRepeatable, performStep } from '../actions/steps.ts';
import { summarizeConfig } from '../config/summary.ts';
import { LastingFault, messageOf, PassingFault } from '../lib/faults.ts';
import type { Move } from '../release/channels/move.ts';
import { awaitingDependency, moveOf } from '../release/channels/move.ts';
import type { Component } from '../release/component.ts';
import { MARK } from '../release/manifests/marked.ts';
import type { PullRequest } from '../release/repositories/pull-request.ts';
import { judgeStep } from '../release/runs/filters.ts';
import type { RunRecord, Step } from '../release/runs/run.ts';
import { isUnderWay } from '../release/runs/run.ts';
import { isAwaiting } from '../release/runs/waiting.ts';
import { RegistryDown } from '../services/registries/http.ts';
import { giveWay } from '../services/right-of-way.ts';
import type { Execution, RunPhase } from './execution.ts';
import { Cancelled } from './faults.ts';
import { filterFacts } from './filtering.ts';
import { heldBy, lateIn, listingFor } from './gather/notes.ts';
import { versionBeside } from './gather/tagged-releases.ts';
import type { Target } from './targets.ts';
import { combined, releasesSoFar, targetsOf } from './targets.ts';

export const CUT_OFF =
  'The script was cut off, or may have run before, so it is not repeated unasked. Check what it did, then retry the ' +
  'run or skip the step. Mark the action retry_safe: true if it can always be repeated.';

const CONFLICT =
  'The script has run, but the branch has moved since and its changes no longer apply. It is not repeated unasked: ' +
  'retry the run to run it again, or skip the step.';

/** Takes a step from wherever an earlier attempt left it to its end. */
export async function advanceStep(phase: RunPhase, step: Step): Promise<void> {
  const { execution } = phase;
  if (step.patch) return reapply(phase, step, step.patch);
  const pullRequests = isUnderWay(step) ? await admit(execution, step) : undefined;
  if (!pullRequests) return;
  if (await mayHaveRun(execution, step)) return execution.settle(step, 'waiting', CUT_OFF);
  await execute(execution, step, () => perform(phase, step, pullRequests));
}

export function isWaiting({ run }: Execution): boolean {
  return run.steps.some((step) => step.state === 'waiting');
}

/** Skips the step, with the reason, if a filter or an earlier failure says so. Otherwise gives what it runs for. */
export async function admit(execution: Execution, step: Step): Promise<PullRequest[] | undefined> {
  const { run, workload } = execution;
  const earlier = run.steps.slice(0, run.steps.indexOf(step));
  const { skip, pullRequests } = await judgeStep(step, filterFacts(execution, workload, step, earlier));
  if (skip) execution.settle(step, 'skipped', skip);
  return skip ? undefined : pullRequests;
}

/** For a step whose work is in a commit that is out already. */
export async function creditStep(execution: Execution, step: Step): Promise<void> {
  if (step.waived || !(await admit(execution, step))) return;
  execution.settle(step, 'succeeded', 'It was done for a commit that is already pushed.');
}

/** It began in an earlier attempt, and must not begin again unasked. */
export function wasCutOff(step: Step, { workload }: RunRecord): boolean {
  return step.state === 'running' && !isRepeatable(step, workload);
}

/** A script leaves no trace in git. So after a restore, one that the journal shows as still to do may have run too. */
async function mayHaveRun({ run, ports }: Execution, step: Step): Promise<boolean> {
  if (isRepeatable(step, run.workload)) return false;
  if (wasCutOff(step, run)) return true;
  return run.isAccountedFor === null ? ports.journal.predatesRestore() : !run.isAccountedFor;
}

/** A lasting fault fails the step. A passing one is thrown on, and the step goes back in line. */
export async function execute(execution: Execution, step: Step, work: () => Promise<Outcome>): Promise<void> {
  await execution.begin(step);
  try {
    const { state, reason } = await work();
    if (state !== 'waiting') execution.settle(step, state, reason);
    else if (step.phase === 'post-commit') execution.suspend(step, reason);
    else throw new LastingFault(`${reason} A step can wait only after the commit, so give it post_commit: true.`);
  } catch (fault) {
    execution.ports.signal.throwIfAborted();
    if (fault instanceof Cancelled) throw fault;
    // A wait of days will meet an outage, which says nothing of what it waits for.
    if (isAwaiting(step) && (fault instanceof PassingFault || fault instanceof RegistryDown))
      return execution.suspend(step, step.reason ?? fault.message);
    if (!(fault instanceof PassingFault)) return execution.settle(step, 'failed', messageOf(fault));
    step.state = 'queued';
    throw fault;
  }
}

async function perform(phase: RunPhase, step: Step, pullRequests: PullRequest[]): Promise<Outcome> {
  const { execution, workspace } = phase;
  const { run } = execution;
  const keepsChanges = step.phase === 'pre-commit' && !isRepeatable(step, run.workload);
  const before = keepsChanges ? await workspace.tree() : undefined;
  const outcomes: (Outcome & { component: string })[] = [];
  const targets = await targetsOf(phase, step);
  if (actionOf(step)?.releases) await searchAhead(phase);
  // Git is asked for all the changelogs at once. One that cannot be read fails when its turn comes.
  if (targets.length > 1 && actionOf(step)?.listsChanges)
    await Promise.allSettled(targets.map(({ component }) => workspace.read(component.changelogFile)));
  const unpublished = new Set<string>();
  for (const target of targets) {
    const { name } = target.component;
    const needed = target.planned?.dependencies?.find((each) => unpublished.has(each.name));
    const heldUp = needed && awaitingDependency(`${needed.name} ${needed.version}`);
    const outcome = await performFor(phase, step, pullRequests, { ...target, heldUp });
    if (needed || outcome.state === 'waiting') unpublished.add(name);
    outcomes.push({ ...outcome, component: name });
  }
  const outcome = combined(outcomes);
  if (outcome.unlock) execution.effects.push({ kind: 'unlock', area: outcome.unlock });
  const changes = before && (await afterScript(run, step, workspace.changesSince(before)));
  if (changes) step.patch = { base64: changes.toString('base64'), subject: outcome.subject };
  phase.subject ??= outcome.subject;
  phase.releases.push(...(outcome.releases ?? []));
  return outcome;
}

/** A step that stamps has git search every file for marked lines. For a large release, git does that during the bump. */
async function searchAhead({ execution: { run }, workspace }: RunPhase): Promise<void> {
  const willStamp = run.steps.some((step) => step.phase === 'pre-commit' && actionOf(step)?.stamps);
  if (!willStamp || (run.plan?.releases.length ?? 0) < 2) return;
  // If it fails, the step that needs the answer reports that.
  workspace.containing(MARK).catch(() => undefined);
  // The bump blocks the loop, so git has its turn to start first.
  await giveWay();
}

async function performFor(phase: RunPhase, step: Step, pullRequests: PullRequest[], target: Target): Promise<Outcome> {
  const { execution, config, workspace, planner } = phase;
  const { run, ports, variables } = execution;
  const { component, release, planned } = target;
  const { channels } = summarizeConfig(config);
  const asked = { ...moveOf(run.workload, channels, release?.version), path: component.path };
  const completed = await ports.journal.completeMove(aimed(asked, step), step);
  const move = { ...completed, heldUp: completed.heldUp ?? target.heldUp };
  const substitute = ports.insteadOf?.(step, move);
  if (substitute) return substitute;
  if (hasNothingToPublish(execution, step, move, component)) return skipped('This run has released no version.');

  const facts = await planner.factsOf(component);
  const outcome = await performStep(step, {
    workload: execution.workload,
    pullRequests,
    variables,
    repository: ports.repository,
    config,
    component,
    date: ports.clock(),
    files: workspace,
    release,
    releases: releasesSoFar(phase),
    move,
    plan: () => planner.plan(step, pullRequests),
    components: () => planner.components(),
    mergeFacts: () => facts.mergeFacts(),
    currentVersion: () => facts.versionFile(),
    listing: (merges) => listingFor(phase, facts, step, merges, planned),
    heldBy: (version) => heldBy(phase, facts, version),
    lateIn: (version) => lateIn(phase, facts, version),
    versionBeside: (made, other) => versionBeside(ports.git, releasesSoFar(phase), made.tag, other),
    runScript: (call) => workspace.runScript(phase, step, call),
    outside: () => ports.outside(execution, step, move),
  });
  const hasMoved = outcome.state === 'succeeded' && actionOf(step)?.movesChannel;
  if (hasMoved) execution.effects.push({ kind: 'moved', move, action: step.action, channels });
  return outcome;
}

/** Such a step would otherwise fall back on the current version, and publish it again for each change to the docs. */
function hasNothingToPublish(
  { run: { plan, steps }, cause: commit }: Execution,
  step: Step,
  { cause, version }: Move,
  { versionFrom }: Component,
): boolean {
  // A run whose bump was filtered out has no plan, nor has a merge's run with no bump. Where versions are only tags, that
  // too leaves nothing to publish.
  const isBumpSkipped = steps.some((each) => actionOf(each)?.releases && each.state === 'skipped');
  const isUnasked = plan
    ? plan.releases.length === 0 && plan.skipped.every(({ isUnasked }) => isUnasked)
    : (isBumpSkipped || commit !== undefined) && versionFrom === 'tags';
  return isUnasked && cause === 'release' && version === undefined && actionOf(step)?.needsVersion === true;
}

/** An action that moves artifacts may name the channel itself. */
function aimed(move: Move, step: Step): Move {
  const { channel } = step.options;
  return actionOf(step)?.movesChannel && typeof channel === 'string' ? { ...move, target: channel } : move;
}

/** For work that follows a script. A passing fault would put the step back in line, and so run the script again. */
export function afterScript<Result>({ workload }: RunRecord, step: Step, work: Promise<Result>): Promise<Result> {
  return work.catch((cause: unknown) => {
    if (!(cause instanceof PassingFault) || isRepeatable(step, workload)) throw cause;
    const remedy = 'Retry the run to run it again, or skip the step.';
    throw new LastingFault(`The script has run, but its changes were lost. ${cause.message} ${remedy}`, { cause });
  });
}

/** A script that must not run twice has its changes carried over to the new tip instead. */
async function reapply(phase: RunPhase, step: Step, patch: NonNullable<Step['patch']>): Promise<void> {
  if (patch.base64 && !(await phase.workspace.apply(Buffer.from(patch.base64, 'base64')))) {
    return phase.execution.settle(step, 'waiting', CONFLICT);
  }
  phase.subject ??= patch.subject;
  phase.execution.log.line(`--- ${step.action}\nIt has already run, so its changes are carried over.`);
}
