import type { ArtifactKind } from '../../release/artifacts/artifact.ts';
import { ownStep, type Step } from '../../release/runs/run.ts';

/** What the run of a rollback has in place of a subscription. No pattern's key looks like it. */
export const ROLLBACK = '(rollback)';

export const WHAT_STAYS =
  'The changelog, git tags, GitHub releases and whatever scripts did cannot be moved back, and stay as they are.';

export const moveBackStep = (what: string): Step => ownStep(`move_back:${what}`, 'post-commit');

/** The channel itself has moved by the time that the run is stored. */
export function rollbackSteps(channel: string, version: string, moved: ArtifactKind[]): Step[] {
  const done: Step = {
    ...moveBackStep('channel'),
    state: 'succeeded',
    reason: `${channel} holds ${version} again. ${WHAT_STAYS}`,
  };
  return [done, ...moved.map(moveBackStep)];
}
