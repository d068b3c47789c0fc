import { fileNamedBy } from '../actions/steps.ts';
import type { Finding } from '../config/findings.ts';
import { isError } from '../config/findings.ts';
import type { ReadFile } from '../config/inherit.ts';
import { staysInRepository } from '../config/values.ts';
import type { PullRequest } from '../release/repositories/pull-request.ts';
import { judgeStep } from '../release/runs/filters.ts';
import type { Step } from '../release/runs/run.ts';
import type { Subscription } from '../release/workloads/subscription.ts';
import type { Execution } from './execution.ts';
import { ConfigFault } from './faults.ts';
import type { Git } from './ports.ts';

export interface ExpectedStep {
  step: Step;
  /** Those that its filters allow. */
  pullRequests: PullRequest[];
}

/**
 * Says which steps will run if each succeeds. It fails the run on its subscription's errors before anything is done,
 * because after the push the run is bound to this config, and a fix would no longer reach it.
 */
export async function preflight(
  execution: Execution,
  tip: string,
  { key }: Subscription,
  findings: Finding[],
): Promise<ExpectedStep[]> {
  const isOurs = (finding: Finding): boolean => isError(finding) && finding.subscription === key;
  if (findings.some(isOurs)) throw new ConfigFault(findings.filter(isOurs));
  const expected = await expectedSteps(execution);
  const lacking = (await lackedFiles(execution.ports.git, tip, expected)).filter(isOurs);
  if (lacking.length > 0) throw new ConfigFault(lacking);
  return expected;
}

async function expectedSteps({ run, variables, ports: { lookups } }: Execution): Promise<ExpectedStep[]> {
  const earlier: Step[] = [];
  const expected: ExpectedStep[] = [];
  for (const step of run.steps) {
    const { skip, pullRequests } = await judgeStep(step, { workload: run.workload, variables, earlier, lookups });
    const runs = !skip && !step.waived;
    earlier.push({ ...step, state: runs ? 'succeeded' : 'skipped' });
    if (runs) expected.push({ step, pullRequests });
  }
  return expected;
}

/** A script or template that is missing matters only to a step that would run. */
async function lackedFiles(git: Git, tip: string, expected: ExpectedStep[]): Promise<Finding[]> {
  const lacking: string[] = [];
  for (const { step } of expected) if (await isAbsent(git.filesAt(tip), fileNamedBy(step))) lacking.push(step.action);
  if (lacking.length === 0) return [];
  return (await git.missingFiles(tip)).filter(({ action = '' }) => lacking.includes(action));
}

/** A path that leads out of the repository is left to its step, which says so. */
async function isAbsent(read: ReadFile, path: string | undefined): Promise<boolean> {
  if (path === undefined || !staysInRepository(path)) return false;
  return read(path).then(
    (bytes) => !bytes,
    () => false,
  );
}
