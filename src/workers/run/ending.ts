import type { RunState, Step } from '../../release/run.ts';
import type { Workload } from '../../release/workload.ts';
import type { Sql } from '../../store/database.ts';
import { setChannel } from '../../store/projects.ts';
import { addReport } from '../../store/reports.ts';
import { allRunsSucceeded } from '../../store/runs.ts';
import { reportText } from '../report-text.ts';
import type { RunRecord } from './record.ts';

/** The run no longer has anything to do. */
export class Cancelled extends Error {
  override name = 'Cancelled';
}

/** Ends a run whose steps have all had their turn, or of which one waits for a person. */
export function endRun(record: RunRecord): Promise<void> {
  const has = (state: RunState): boolean => record.run.steps.some((step) => step.state === state);
  return finish(record, has('waiting') ? 'waiting' : has('failed') ? 'failed' : 'succeeded');
}

/** For a fault between steps. It is put down to the step that was next. */
export function failRun(record: RunRecord, reason: string): Promise<void> {
  const [next = record.run.steps.at(-1), ...rest] = unfinishedSteps(record);
  if (next) record.settle(next, 'failed', reason);
  for (const step of rest) record.settle(step, 'skipped', `An earlier step failed: ${next?.action}.`);
  return finish(record, 'failed');
}

export function cancelRun(record: RunRecord, reason: string): Promise<void> {
  for (const step of unfinishedSteps(record)) record.settle(step, 'skipped', reason);
  return finish(record, 'cancelled');
}

/** Puts a run back in line after a passing fault, and says why on the step that is next. */
export function postponeRun(record: RunRecord, reason: string): Promise<void> {
  const [next] = unfinishedSteps(record);
  if (next) next.reason = record.log.mask(reason);
  record.log.line(reason);
  record.run.state = 'queued';
  return record.save();
}

/** A promotion counts once every run that it started has succeeded. */
export async function recordPromotion(sql: Sql, project: number, workload: Workload): Promise<void> {
  const { promotion } = workload;
  if (!promotion?.version || !(await allRunsSucceeded(sql, project, workload))) return;
  await setChannel(sql, project, promotion.targetChannel, promotion.version);
}

function unfinishedSteps({ run }: RunRecord): Step[] {
  return run.steps.filter((step) => step.state === 'queued' || step.state === 'running');
}

/** The outcome and its announcement are stored together, so that neither can exist without the other. */
async function finish(record: RunRecord, state: RunState): Promise<void> {
  const { run, turn } = record;
  const { project, services } = turn;
  run.state = state;
  const channels = services.slack ? new Set(project.outline?.notifyChannels) : new Set<string>();
  await record.save(async (sql) => {
    await recordPromotion(sql, project.key, run.workload);
    for (const channel of channels) await addReport(sql, { run: run.id, channel, text: reportText(run) });
  });
  if (channels.size > 0) services.queue.add({ kind: 'report' });
  services.log.info(
    { project: project.id, run: run.id, workload: run.workload.id, state, tag: run.tag },
    `Run ${run.id}: ${state}.`,
  );
}
