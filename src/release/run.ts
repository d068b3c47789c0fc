import type { ActionEntry } from './action-entry.ts';

export const RUN_STATES = ['queued', 'running', 'waiting', 'succeeded', 'failed', 'cancelled'] as const;

export type RunState = (typeof RUN_STATES)[number];
export type StepState = RunState | 'skipped';
export type Phase = 'pre-commit' | 'commit' | 'post-commit';

/** One action of a run, or its commit. */
export interface Step extends ActionEntry {
  phase: Phase;
  state: StepState;
  /** What it did, or why it did not. */
  reason: string | null;
  startedAt: string | null;
  finishedAt: string | null;
  /** What a pre-commit script that must not run twice did to the files. */
  patch?: { base64: string; subject?: string | undefined };
}

export function queuedStep(entry: ActionEntry, phase: Phase): Step {
  const { action, filters, options } = entry;
  return { action, filters, options, phase, state: 'queued', reason: null, startedAt: null, finishedAt: null };
}

/** A step that is no action, such as the commit. */
export function ownStep(action: string, phase: Phase): Step {
  return queuedStep({ action, filters: {}, options: {} }, phase);
}

/**
 * The steps as a retry finds them. Once the commit is settled, only what has not succeeded since is tried again.
 * Before that the run starts over, but a script whose changes were kept is still not repeated.
 */
export function stepsForRetry(steps: Step[], committed: boolean): Step[] {
  const stands = (step: Step): boolean =>
    committed
      ? step.phase !== 'post-commit' || step.state === 'succeeded'
      : step.state === 'succeeded' && 'patch' in step;
  return steps.map((step) => (stands(step) ? step : queuedStep(step, step.phase)));
}

/** Whether a run's steps were planned from this very list of actions. */
export function hasActionsOf({ steps }: { steps: Step[] }, { actions }: { actions: ActionEntry[] }): boolean {
  const names = (entries: ActionEntry[]): string =>
    entries
      .map(({ action }) => action)
      .sort()
      .join('\n');
  return names(steps.filter(({ phase }) => phase !== 'commit')) === names(actions);
}
