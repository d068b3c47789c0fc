import type { Step } from './run.ts';
import type { Workload } from './workload.ts';

export interface Filters {
  ignore_labels?: string[] | undefined;
  not_if_labels?: string[] | undefined;
  only_if_labels?: string[] | undefined;
  only_if?: string[] | undefined;
  post_commit?: boolean | undefined;
  always_run?: boolean | undefined;
}

export interface FilterFacts {
  workload: Workload;
  /** The steps of the run that come before this one. */
  earlier: Step[];
}

type Rule = (step: Step, facts: FilterFacts) => string | undefined;

const rules: Rule[] = [afterFailure, excludedByLabel, lacksLabel, lacksAction];

/** Why the step must be skipped, or nothing if every filter allows it. */
export function reasonToSkip(step: Step, facts: FilterFacts): string | undefined {
  for (const rule of rules) {
    const reason = rule(step, facts);
    if (reason) return reason;
  }
  return undefined;
}

function afterFailure({ phase, filters }: Step, { earlier }: FilterFacts): string | undefined {
  const failed = earlier.find((step) => step.state === 'failed');
  if (!failed || (filters.always_run && phase === 'post-commit')) return undefined;
  return `An earlier step failed: ${failed.action}.`;
}

function excludedByLabel({ filters }: Step, { workload }: FilterFacts): string | undefined {
  for (const filter of ['ignore_labels', 'not_if_labels'] as const) {
    const label = findLabel(workload, filters[filter] ?? []);
    if (label) return `The pull request has the label "${label}" (${filter}).`;
  }
  return undefined;
}

function lacksLabel({ filters }: Step, { workload }: FilterFacts): string | undefined {
  const wanted = filters.only_if_labels;
  if (!wanted?.length || findLabel(workload, wanted)) return undefined;
  const subject = workload.pullRequest ? 'The pull request' : 'The workload';
  return `${subject} has none of the labels ${wanted.map((label) => `"${label}"`).join(', ')} (only_if_labels).`;
}

function lacksAction({ filters }: Step, { earlier }: FilterFacts): string | undefined {
  // What a pre-commit action did is thrown away if the run failed before its push, so it does not count.
  const discarded = earlier.some((step) => step.state === 'failed' && step.phase !== 'post-commit');
  const tookEffect = (step: Step): boolean => step.state === 'succeeded' && !(discarded && step.phase === 'pre-commit');
  const missing = filters.only_if?.find(
    (action) => !earlier.some((step) => step.action === action && tookEffect(step)),
  );
  if (missing === undefined) return undefined;
  const named = earlier.findLast((step) => step.action === missing);
  if (!named) return `${missing} is not an earlier action of this set (only_if).`;
  return `${missing} ${named.state === 'skipped' ? 'was skipped' : 'did not take effect'} (only_if).`;
}

/** GitHub treats labels that differ only in letter case as one. */
function findLabel(workload: Workload, wanted: string[]): string | undefined {
  const names = new Set(wanted.map((label) => label.toLowerCase()));
  return workload.pullRequest?.labels.find((label) => names.has(label.toLowerCase()));
}
