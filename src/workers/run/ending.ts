import type { RunState, Step } from '../../release/run.ts';
import { addReport } from '../../store/reports.ts';
import { completeIfDone } from '../completion.ts';
import { ConfigFault } from '../config-source.ts';
import { isWorthReporting, reportText } from '../report-text.ts';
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

/** For a fault between steps. It is put down to the step that a finding is about, or else to the one that was next. */
export function failRun(record: RunRecord, reason: string, fault: unknown): Promise<void> {
  const findings = fault instanceof ConfigFault ? fault.findings : undefined;
  const unfinished = unfinishedSteps(record);
  const blamed =
    unfinished.find((step) => findings?.some(({ action }) => action === step.action)) ??
    unfinished[0] ??
    record.run.steps.at(-1);
  for (const step of unfinished)
    if (step !== blamed) record.settle(step, 'skipped', `The run failed at ${blamed?.action}.`);
  if (blamed)
    record.settle(
      blamed,
      'failed',
      findings ? `${reason}\nThe run goes on by itself once the config is mended.` : reason,
    );
  record.run.awaitsConfig = findings !== undefined;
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

function unfinishedSteps({ run }: RunRecord): Step[] {
  return run.steps.filter((step) => step.state === 'queued' || step.state === 'running');
}

/** The outcome and its announcement are stored together, so that neither can exist without the other. */
async function finish(record: RunRecord, state: RunState): Promise<void> {
  const { run, turn } = record;
  const { project, services } = turn;
  run.state = state;
  const channels = new Set(services.slack && isWorthReporting(run) ? project.outline?.notifyChannels : []);
  await record.save(async (sql) => {
    if (state === 'succeeded') await completeIfDone(sql, project, run.workload);
    for (const channel of channels) await addReport(sql, { run: run.id, channel, text: reportText(run) });
  });
  if (channels.size > 0) services.queue.add({ kind: 'report' });
  services.log.info(
    { project: project.id, run: run.id, workload: run.workload.id, state, tag: run.tag },
    `Run ${run.id}: ${state}.`,
  );
}
