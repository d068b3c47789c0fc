import { movesChannel } from '../../actions/steps.ts';
import { summarizeConfig } from '../../config/summary.ts';
import { advanceChannel, whyClosed, whyOvertaken } from '../../features/channels/moves.ts';
import { heldInRepository, heldVersion, wasRolledBack } from '../../features/channels/queries/channels.ts';
import { isLower } from '../../release/channels/channels.ts';
import { type Move, moveOf } from '../../release/channels/move.ts';
import type { Step } from '../../release/runs/run.ts';
import type { RunRecord } from './record.ts';
import type { Stage } from './stage.ts';

/** The move that a run's next step acts on, with what only the journal knows about it. */
export async function moveFor(stage: Stage, step: Step): Promise<Move> {
  const { record, config, release } = stage;
  const { project, services } = record.turn;
  const usual = moveOf(record.run.workload, summarizeConfig(config).channels, release?.version);
  const { channel } = step.options;
  const move = movesChannel(step) && typeof channel === 'string' ? { ...usual, target: channel } : usual;
  const others = move.version ? await heldInRepository(services.database, project.repository.id, move.target) : [];
  const backport = others.some((other) => isLower(move.version, other));
  const isForced = backport && record.run.workload.promotion?.forced && isOwn(record);
  const displaced = isForced ? await heldVersion(services.database, project.key, move.target) : undefined;
  return { ...move, backport, displaced, closed: movesChannel(step) ? await whyNot(stage, move) : undefined };
}

/** A step has taken a build's artifacts to the next channel. A promotion is recorded when all of its runs are done. */
export function recordStepMove({ record, config }: Stage, { cause, version, target }: Move, action: string): void {
  const { run, turn } = record;
  if (cause !== 'build' || !version || !isOwn(record) || !summarizeConfig(config).channels.includes(target)) return;
  const reason = `${action} in run ${run.id}`;
  record.withNextSave(
    async (sql) => void (await advanceChannel(sql, turn.project, { channel: target, version, reason })),
  );
}

async function whyNot({ record }: Stage, { cause, version, target }: Move): Promise<string | undefined> {
  const { project, services } = record.turn;
  if (!isOwn(record)) return undefined;
  if (cause === 'build') return whyClosed(services.database, project, target, version);
  // The news that a version was published may still be in line when it is rolled back.
  if (cause === 'publication' && version && (await wasRolledBack(services.database, project.key, target, version)))
    return `${version} has been rolled back out of ${target}.`;
  if (cause !== 'promotion' || record.run.workload.promotion?.forced) return undefined;
  return whyOvertaken(services.database, project, target, version);
}

/** Another project's versions say nothing about this one's channels. */
function isOwn({ run, turn: { project } }: RunRecord): boolean {
  const { origin } = run.workload;
  return origin?.repositoryId === project.repository.id && origin.branch === project.branch;
}
