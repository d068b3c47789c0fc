import { ConfigFault } from '../../features/projects/config-source.ts';
import type { Services } from '../../features/server/services.ts';
import { type RunState, type Step, stepsForCancel } from '../../release/runs/run.ts';
import { runSeconds, runsEnded } from '../../services/metrics.ts';
import type { Sql } from '../../store/database.ts';
import { blameBackoff } from '../../store/journal/backoffs.ts';
import { lockRun, type Run, saveRun } from '../../store/runs.ts';
import { announce } from '../announce.ts';
import { completeIfDone } from '../completion.ts';
import { BY_A_PERSON, Cancelled } from './cancellation.ts';
import type { RunRecord } from './record.ts';
import { CUT_OFF, wasCutOff } from './steps.ts';

/** Ends a run whose steps have all had their turn, or of which one waits for a person. */
export function endRun(record: RunRecord): Promise<void> {
  const has = (state: RunState): boolean => record.run.steps.some((step) => step.state === state);
  return finish(record, has('waiting') ? 'waiting' : has('failed') ? 'failed' : 'succeeded');
}

/** For a fault between steps. It is put down to the step that a finding is about, or else to the one that was next. */
export function failRun(record: RunRecord, reason: string, fault: unknown): Promise<void> {
  if (fault instanceof Cancelled) return cancelRun(record, reason);
  const findings = fault instanceof ConfigFault ? fault.findings : undefined;
  const unfinished = unfinishedSteps(record);
  // Whatever resumes the run repeats this step, so only a person who knows of it may.
  const cutOff = unfinished.find((step) => wasCutOff(step, record.run));
  const blamed =
    cutOff ??
    unfinished.find((step) => findings?.some(({ action }) => action === step.action)) ??
    unfinished[0] ??
    record.run.steps.at(-1);
  for (const step of unfinished)
    if (step !== blamed) record.settle(step, 'skipped', `The run failed at ${blamed?.action}.`);
  const outlook = cutOff ? CUT_OFF : findings && 'The run goes on by itself once the config is mended.';
  if (blamed) record.settle(blamed, 'failed', outlook ? `${reason}\n${outlook}` : reason);
  record.run.awaitsConfig = findings !== undefined && !cutOff;
  return finish(record, 'failed');
}

export function cancelRun(record: RunRecord, reason: string): Promise<void> {
  for (const step of unfinishedSteps(record))
    record.settle(step, step.state === 'running' ? 'cancelled' : 'skipped', reason);
  return finish(record, 'cancelled');
}

/** Puts a run back in line after a passing fault, and says why on the step that is next. */
export async function postponeRun(record: RunRecord, reason: string): Promise<void> {
  const [next] = unfinishedSteps(record);
  if (next) next.reason = record.log.mask(reason);
  record.log.line(reason);
  record.run.state = 'queued';
  await record.write(async (sql) => {
    await putDown(sql, record);
    await blameBackoff(sql, record.run.projectKey, record.run.id);
  });
}

function unfinishedSteps({ run }: RunRecord): Step[] {
  return run.steps.filter((step) => step.state === 'queued' || step.state === 'running');
}

/** The outcome and its announcement are stored together, so that neither can exist without the other. */
async function finish(record: RunRecord, state: RunState): Promise<void> {
  const { run, turn } = record;
  const { project, services } = turn;
  run.state = state;
  const isOurs = await record.write(async (sql) => {
    if (!(await putDown(sql, record))) return false;
    if (state === 'succeeded') await completeIfDone(sql, project, run.workload);
    await announce(sql, services, project, run);
    return true;
  });
  if (services.slack && project.summary?.notifyChannels.length) services.queue.add({ kind: 'report' });
  const durationMs = Math.round(performance.now() - record.takenAt);
  runSeconds.observe({ outcome: run.state }, durationMs / 1000);
  if (isOurs) noteEnd(services, run, durationMs);
}

/** Counts and logs an end that has been stored. */
export function noteEnd({ log }: Services, run: Run, durationMs?: number): void {
  const { id, state, tag } = run;
  runsEnded.inc({ outcome: state });
  log.info({ ...logFields(run), state, tag, durationMs }, `Run ${id}: ${state}.`);
}

export function logFields({ id, project, workload }: Run): Record<string, string | number> {
  return { project, run: id, workload: workload.id };
}

/** Stores the run as the worker leaves it. False if a person has cancelled it: that stands, with what was done by then. */
async function putDown(sql: Sql, { run }: RunRecord): Promise<boolean> {
  const isCancelled = (await lockRun(sql, run.id))?.state === 'cancelled';
  if (isCancelled)
    Object.assign(run, { state: 'cancelled', awaitsConfig: false, steps: stepsForCancel(run.steps, BY_A_PERSON) });
  await saveRun(sql, run);
  return !isCancelled;
}
