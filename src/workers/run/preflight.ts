import { missingFiles } from '../../actions/catalog.ts';
import { fileNamedBy } from '../../actions/steps.ts';
import { type Finding, isError } from '../../config/findings.ts';
import type { ReadFile } from '../../config/load.ts';
import { staysInRepository } from '../../config/values.ts';
import { ConfigFault, loadOptions } from '../../features/projects/config-source.ts';
import { judgeStep } from '../../release/runs/filters.ts';
import type { Step } from '../../release/runs/run.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import type { RunRecord } from './record.ts';

/** Fails a run on its subscription's errors before it has done anything, since after the push its config is fixed. */
export async function requireSoundConfig(
  record: RunRecord,
  tip: string,
  { key }: Subscription,
  findings: Finding[],
): Promise<void> {
  const errors = findings.filter(isError).filter(({ subscription }) => subscription === key);
  if (errors.length === 0) errors.push(...(await lackedFiles(record, tip, key)));
  if (errors.length > 0) throw new ConfigFault(errors);
}

/** A script or template that is missing matters only to a step that would run. */
async function lackedFiles(record: RunRecord, tip: string, key: string): Promise<Finding[]> {
  const { branch, services } = record.turn;
  const read = branch.filesAt(tip);
  const lacking: string[] = [];
  for (const step of record.run.steps) if (await isAbsent(read, fileNamedBy(step))) lacking.push(step.action);
  if (lacking.length === 0) return [];
  const running = (await actionsThatWouldRun(record)).filter((action) => lacking.includes(action));
  const missing = await missingFiles(read, loadOptions(services, branch.repository));
  return missing
    .filter(isError)
    .filter(({ subscription, action = '' }) => subscription === key && running.includes(action));
}

/** A path that leads out of the repository is left to its step, which says so. */
async function isAbsent(read: ReadFile, path: string | undefined): Promise<boolean> {
  return (
    path !== undefined &&
    staysInRepository(path) &&
    read(path).then(
      (bytes) => !bytes,
      () => false,
    )
  );
}

async function actionsThatWouldRun({ run, variables, lookups }: RunRecord): Promise<string[]> {
  const earlier: Step[] = [];
  for (const step of run.steps) {
    const { skip } = await judgeStep(step, { workload: run.workload, variables, earlier, lookups });
    earlier.push({ ...step, state: skip || step.waived ? 'skipped' : 'succeeded' });
  }
  return earlier.filter(({ state }) => state === 'succeeded').map(({ action }) => action);
}
