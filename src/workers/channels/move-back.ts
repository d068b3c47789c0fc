import { type Outcome, skipped } from '../../actions/action.ts';
import { ARTIFACT_KINDS, type ArtifactKind } from '../../release/artifacts/artifact.ts';
import { isUnderWay, ownStep, type Step } from '../../release/runs/run.ts';
import { artifactsOf } from '../../store/artifacts/records.ts';
import { heldVersion } from '../../store/channels.ts';
import type { Holding } from '../artifacts/kind.ts';
import { kinds } from '../artifacts/kinds.ts';
import type { RunRecord } from '../run/record.ts';
import { execute } from '../run/steps.ts';

/** What the run of a rollback has in place of a subscription. No pattern's key looks like it. */
export const ROLLBACK = '(rollback)';

export const WHAT_STAYS =
  'The changelog, git tags, GitHub releases and whatever scripts did cannot be moved back, and stay as they are.';

const stepFor = (what: string): Step => ownStep(`move_back:${what}`, 'post-commit');

/** The channel itself has moved by the time that the run is stored. */
export function rollbackSteps(channel: string, version: string, moved: ArtifactKind[]): Step[] {
  const done: Step = {
    ...stepFor('channel'),
    state: 'succeeded',
    reason: `${channel} holds ${version} again. ${WHAT_STAYS}`,
  };
  return [done, ...moved.map(stepFor)];
}

/** Each kind has its turn whatever became of the one before, and all are safe to repeat. */
export async function moveArtifactsBack(record: RunRecord): Promise<void> {
  for (const kind of ARTIFACT_KINDS) {
    const step = record.run.steps.find(({ action }) => action === stepFor(kind).action);
    if (step && isUnderWay(step)) await execute(record, step, () => moveBack(record, kind));
  }
}

async function moveBack({ run, turn: { services, project } }: RunRecord, kind: ArtifactKind): Promise<Outcome> {
  const { channel = '', version = '', previous_version: previous = '' } = run.workload.metadata;
  const holding = async (of: string): Promise<Holding> => ({
    version: of,
    artifacts: await artifactsOf(services.database, project.key, of, kind),
  });
  // A retry may come late, and must not undo what has happened to the channel since.
  const held = (await heldVersion(services.database, project.key, channel)) ?? version;
  if (held === previous) return skipped(`${channel} has been given ${previous} again since.`);
  const { isMoved, reason } = await kinds[kind].moveBack(services, project, {
    channel,
    from: await holding(previous),
    to: await holding(held),
  });
  return isMoved ? { state: 'succeeded', reason } : skipped(`Not moved back. ${reason}`);
}
