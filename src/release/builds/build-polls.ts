import { DAY_MS } from '../../lib/duration.ts';
import { type Build, type BuildState, isEnd } from './build.ts';

const MINUTE_MS = 60_000;

/** How long a build is watched in each state. One that failed or was cancelled may still be retried. */
const WATCHED_FOR_MS: Record<BuildState, number> = {
  starting: DAY_MS,
  running: 35 * DAY_MS,
  blocked: 35 * DAY_MS,
  failed: DAY_MS,
  canceled: DAY_MS,
  passed: Number.NEGATIVE_INFINITY,
};

/** A lost end is late by at most this share of the time that the build had been in its state. */
const SLACKENING = 0.1;

/** How long until a build's runner is next asked about it. Nothing if it is not asked again. */
export function nextPollMs(
  { runner, state, changedAt }: Pick<Build, 'runner' | 'state' | 'changedAt'>,
  catchUpMs: number,
  now: Date,
): number | undefined {
  const ageMs = now.getTime() - changedAt.getTime();
  if (runner === 'local' || ageMs > WATCHED_FOR_MS[state]) return undefined;
  const isUnderWay = !isEnd(state);
  const leastMs = isUnderWay ? Math.min(catchUpMs, MINUTE_MS) : catchUpMs;
  return Math.max(leastMs, Math.min(ageMs * SLACKENING, (isUnderWay ? 10 : 60) * MINUTE_MS));
}
