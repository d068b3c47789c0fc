import { isRepeatable, planSteps } from '../actions/steps.ts';
import { rootComponent } from '../config/components.ts';
import type { Config } from '../config/schema.ts';
import { LastingFault } from '../lib/faults.ts';
import type { PlannedRelease } from '../release/plan.ts';
import { identify, toChange } from '../release/plan.ts';
import type { Runner } from '../release/repositories/tag-message.ts';
import type { RunRecord, Step } from '../release/runs/run.ts';
import { isUnderWay, keepWaived } from '../release/runs/run.ts';
import type { Subscription } from '../release/workloads/subscription.ts';
import { authorOf, describeCommit, noteDelivery, tagFor } from './deliver.ts';
import type { Execution } from './execution.ts';
import type { OwnCommit } from './own-commits.ts';
import { creditStep } from './steps.ts';

const LEFT_TO: Record<Runner, string> = {
  server: 'A server has made this release, and runs its other steps.',
  job: 'A CI job has made this release, and runs its other steps.',
};

/**
 * Takes up what git shows as done: a push whose reply was lost, or that a crash or a restore kept from the journal.
 * True if that leaves nothing to do before the commit.
 */
export async function recover(execution: Execution, made: OwnCommit[]): Promise<boolean> {
  const { run, ports } = execution;
  const own = made.find(({ trailers }) => trailers.subscription === run.subscription);
  const other = made.flatMap(({ tags }) => tags).find(({ runner }) => runner !== ports.runner);
  if (own) await adopt(execution, own);
  if (other) {
    for (const step of run.steps.filter(isUnderWay)) execution.settle(step, 'skipped', LEFT_TO[other.runner]);
    run.committed = true;
  }
  return run.committed;
}

async function adopt(execution: Execution, own: OwnCommit): Promise<void> {
  const { run, ports } = execution;
  const base = own.parents[0] ?? own.id;
  const { config } = await ports.git.requireConfig(base);
  const releases = releasesIn(execution, config, own);
  // Through the API the tags follow the commit, so a crash may have come between. Or a person has pushed the commit alone.
  const untagged = releases.filter(({ tag, commit }) => !commit && !own.tags.some(({ name }) => name === tag));
  const tags = untagged.map((release) => tagFor(run, release, own.id, ports.runner));
  if (tags.length > 0) await ports.git.push({ tags }, authorOf(execution, config));
  for (const step of run.steps.filter(isUnderWay)) if (step.phase === 'pre-commit') await creditStep(execution, step);
  // A journal that knows of no attempt has been restored or replaced, so later steps may have been run as well.
  if (run.base === null) run.isAccountedFor = false;
  run.base = base;
  noteDelivery(execution, own.id, releases, own.tags[0]?.runner ?? ports.runner);
  const step = run.steps.find(({ phase }) => phase === 'commit');
  if (step) execution.settle(step, 'succeeded', `Found ${describeCommit(run)}, which was already pushed.`);
}

/** As the plan has them. If the journal has lost that, the commit and its tag tell. */
function releasesIn(
  { run, merges, ports }: Execution,
  config: Config,
  { trailers, tags }: OwnCommit,
): PlannedRelease[] {
  const { version } = trailers;
  const planned = run.plan?.releases.filter((release) => release.commit || release.version === version) ?? [];
  if (planned.length > 0 || !version) return planned;
  const named = identify(rootComponent(config, ports.repository), version);
  const reason = 'It was found on the branch.';
  return [{ ...named, tag: tags[0]?.name ?? named.tag, changes: merges.map(toChange), reason, source: 'bump' }];
}

/** For a run that is past its commit. One that made none moves to the tip, where a failed script may have been fixed. */
export async function resume({ run, ports: { git, agent } }: Execution): Promise<void> {
  const tip = await git.tip();
  if (!run.commit) run.base = tip;
  else if (run.steps.some(({ phase }) => phase === 'post-commit') && !(await git.has(run.commit))) {
    throw new LastingFault(
      `The run's commit ${run.commit} is no longer on ${agent.branch}; was the branch force-pushed? Put it back and retry the run, or cancel the run.`,
    );
  }
}

/** The steps of the config as it is now. A script that must not run twice keeps what is known about it. */
export function freshSteps(run: RunRecord, subscription: Subscription): Step[] {
  const started = run.steps.filter((step) => !['queued', 'skipped'].includes(step.state));
  return keepWaived(planSteps(subscription.actions), run.steps).map((step) => {
    if (step.waived) return step;
    const position = started.findIndex(({ action, phase }) => action === step.action && phase === step.phase);
    const [earlier] = position < 0 ? [] : started.splice(position, 1);
    return earlier && !isRepeatable(step, run.workload) ? earlier : step;
  });
}
