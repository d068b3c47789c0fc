import { posix } from 'node:path';
import { releaseSettings } from '../config/components.ts';
import type { Config } from '../config/schema.ts';
import { describeIssue, flag } from '../config/values.ts';
import { viaOf } from '../config/via.ts';
import { LastingFault } from '../lib/faults.ts';
import { during } from '../lib/progress.ts';
import { didYouMean } from '../lib/suggest.ts';
import type { Move } from '../release/channels/move.ts';
import { isToEarlierChannel } from '../release/channels/move.ts';
import type { ActionEntry } from '../release/runs/action-entry.ts';
import { ownStep, type Phase, queuedStep, type Step } from '../release/runs/run.ts';
import type { Workload } from '../release/workloads/workload.ts';
import { type Action, type ActionContext, type Outcome, skipped } from './action.ts';
import { actions } from './index.ts';

/** An action set as steps, in the order that they run. The listed order holds within a phase. */
export function planSteps(entries: ActionEntry[]): Step[] {
  const steps = entries.map((entry) => queuedStep(entry, phaseOf(entry)));
  const inPhase = (phase: Phase): Step[] => steps.filter((step) => step.phase === phase);
  return [...inPhase('pre-commit'), ownStep('commit', 'commit'), ...inPhase('post-commit')];
}

/** Whether a step may be run again without asking, after a crash or a lost race. */
export function isRepeatable(step: Step, workload: Workload): boolean {
  if (actionOf(step)?.effect !== 'unknown') return true;
  return flag.safeParse(step.options.retry_safe).data ?? (step.phase === 'pre-commit' && !workload.promotion);
}

/** The script or template that an action needs, if that is known before its variables are. */
export function fileNamedBy({ action }: ActionEntry): string | undefined {
  const { key, argument } = splitAction(action);
  const kind = actions.get(key)?.argument;
  const path = kind === 'script' ? argument.trim().split(/\s/)[0] : kind === 'template' ? argument : undefined;
  return path && !path.includes('{{') ? posix.normalize(path) : undefined;
}

export async function performStep(step: Step, context: Omit<ActionContext, 'action' | 'argument'>): Promise<Outcome> {
  const { key, argument } = splitAction(step.action);
  const action = actions.get(key);
  if (!action) throw new LastingFault(describeMissing(step.action, key));
  if (action.effect === 'files' && !action.stamps && step.phase === 'post-commit') {
    throw new LastingFault(`${step.action} edits files, so it cannot come after the commit. Remove its post_commit.`);
  }
  const options = action.options.safeParse(step.options, { error: describeIssue });
  if (!options.success) {
    const problems = options.error.issues.map(({ path, message }) => [step.action, ...path, message].join(' '));
    throw new LastingFault(`${problems.join('; ')}. Correct the action's entry in the config.`);
  }
  const unfit = whyNotFor(action, context.move) || (await action.whyNotFor?.(context));
  if (unfit) return skipped(unfit);
  const heldUp = action.publishes && context.move.heldUp;
  if (heldUp?.endsByItself) return { state: 'waiting', reason: heldUp.reason };
  if (heldUp) throw new LastingFault(heldUp.reason);
  return during(`Running ${step.action}`, () =>
    action.run({ action: step.action, argument, ...context }, options.data),
  );
}

export function actionOf({ action }: { action: string }): Action | undefined {
  return actions.get(splitAction(action).key);
}

export function skipsInJob(entry: { action: string; options?: unknown }): boolean {
  const action = actionOf(entry);
  if (action?.needsServer) return true;
  const options = action?.skipsInJob && action.options.safeParse(entry.options).data;
  return Boolean(options && action?.skipsInJob?.(options));
}

export function isFinalOnly(action: string): boolean {
  return actionOf({ action })?.finalOnly ?? false;
}

function whyNotFor(action: Action, move: Move): string | undefined {
  if (action.finalOnly && isToEarlierChannel(move))
    return `It is for the final release, and this is a move to ${move.target}.`;
  return action.movesChannel && move.closed;
}

function phaseOf({ action, filters }: ActionEntry): Phase {
  if (filters.post_commit !== undefined) return filters.post_commit ? 'post-commit' : 'pre-commit';
  const { key } = splitAction(action);
  // A name that nobody knows may be a misspelt bump, so it fails while nothing has been pushed.
  return actions.get(key)?.phase ?? 'pre-commit';
}

export function splitAction(action: string): { key: string; argument: string } {
  const colon = action.indexOf(':');
  if (colon === -1 || action.startsWith('built_in:')) return { key: action, argument: '' };
  return { key: action.slice(0, colon), argument: action.slice(colon + 1) };
}

export function isScript({ action }: { action: string }): boolean {
  return splitAction(action).key === 'bash';
}

function describeMissing(action: string, key: string): string {
  const hint = didYouMean(key, actions.keys());
  return `${action} is not an action that Expeditor knows.${hint || ` It knows ${[...actions.keys()].join(', ')}.`}`;
}

/** Whether a run may push a commit to the release branch. What protects a branch stops neither a tag nor a pull request. */
export function pushesToBranch(config: Config): boolean {
  if (viaOf(config) === 'pull_request') return false;
  const steps = config.subscriptions.flatMap(({ actions, pullRequest }) => (pullRequest ? [] : planSteps(actions)));
  const mayCommit = steps.some((step) => step.phase === 'pre-commit' && !actionOf(step)?.releases);
  return releaseSettings(config).versionFrom !== 'tags' || mayCommit;
}
