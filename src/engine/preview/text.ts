import { formatDuration } from '../../lib/duration.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import { predictedRelease } from './index.ts';
import type { PredictedStep, Prediction } from './types.ts';

// The words that `expeditor plan` and the pull request check share.

export function describeState({ state }: PredictedStep): string {
  if (state === 'skipped') return 'skipped';
  return state === 'failed' ? 'would fail' : 'would run';
}

export function describeOptions({ delayMs, pullRequest }: Subscription): string[] {
  return [
    ...(delayMs ? [`It waits ${formatDuration(delayMs)} before it starts.`] : []),
    ...(pullRequest ? ['Its changes go into a pull request, not onto the branch.'] : []),
  ];
}

/** Such as `1.4.2 → 1.5.0`. Nothing if no version is released. */
export function describeRelease(prediction: Prediction): string | undefined {
  const next = predictedRelease(prediction)?.version;
  const { version = next } = prediction;
  return version === next ? next : next && `${version} → ${next}`;
}
