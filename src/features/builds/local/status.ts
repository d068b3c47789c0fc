import type { BuildResult, StepResult } from '../../../pipelines/runner/index.ts';
import type { BuildUpdate } from '../../../release/builds/build.ts';

const MOST_NAMED = 5;

/** A build's end, with the steps that brought it about as its reason. */
export function toBuildUpdate({ state, problems, steps }: BuildResult): BuildUpdate {
  if (state === 'passed') return { state };
  const causes = [...problems, ...steps.filter((step) => step.state === state && step.kind !== 'group').map(describe)];
  const rest = causes.length > MOST_NAMED ? [`And ${causes.length - MOST_NAMED} more.`] : [];
  return { state, reason: [...causes.slice(0, MOST_NAMED), ...rest].join('\n') || undefined };
}

function describe({ label, state, reason, jobs }: StepResult): string {
  if (state === 'blocked') return `${label} waits for a person.`;
  if (state === 'canceled') return `${label} was cancelled.`;
  const job = jobs.findLast((each) => each.state === 'failed');
  const problem = job?.problem ?? reason;
  return problem ? `${label} failed: ${problem}` : `${label} failed with exit status ${job?.exitStatus}.`;
}
