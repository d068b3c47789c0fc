import { actionOf, planSteps } from '../../actions/steps.ts';
import type { Config } from '../../config/schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Component } from '../../release/component.ts';
import type { ReleasePlan } from '../../release/plan/index.ts';
import { newRun } from '../../release/runs/run.ts';
import { branchUpdateWorkload } from '../../release/workloads/branch-update.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import { diffTrees } from '../../services/git/objects.ts';
import { BranchMoved } from '../../services/git/push.ts';
import { Execution, type RunPhase } from '../execution.ts';
import type { Proposing } from '../gather/ground.ts';
import type { GitBranch } from '../git/branch.ts';
import { inPhase } from '../phase.ts';

/** What proposing a release and tagging a merged one both start from. */
export interface Setting {
  execution: Execution;
  git: GitBranch;
  config: Config;
  subscription: Subscription;
  /** As the branch's tip has them. */
  components: Component[];
}

/** A commit to plan on, with the files that it would have if no merged release had gone untagged. */
export interface Start extends Proposing {
  commit: string;
  tree: string;
  /** The commit before the first change of the release. A filter such as `only_if_modified` looks at all since. */
  before?: string | undefined;
}

/**
 * Does the work in a run of its own, as if for a push of the commit. So a release pull request comes out the same
 * whatever made us look at it: a merge, a push, a request, or its own landing.
 */
export async function fromStart<Result>(
  { execution, git, config, subscription }: Setting,
  start: Start,
  work: (phase: RunPhase) => Promise<Result>,
): Promise<Result> {
  const { run, ports } = execution;
  const [{ message = '' } = {}] = await git.clone.line({ tip: start.commit, most: 1 });
  const push = branchUpdateWorkload(
    { ...ports, branch: git.name },
    { commit: start.commit, message, before: start.before },
  );
  const inner = new Execution(
    ports,
    newRun(run.id, push, subscription.key, planSteps(subscription.actions)),
    execution,
  );
  const ground = { config, commit: start.commit, made: [], isProposal: false, proposing: start };
  return inPhase(inner, ground, async (phase) => {
    const undoing = await diffTrees(git.clone, start.commit, start.tree);
    if (undoing.length === 0 || (await phase.workspace.apply(undoing))) return work(phase);
    throw new LastingFault('The edits of an untagged release could not be undone. Revert its pull request.');
  });
}

export async function planOf({ execution, planner }: RunPhase): Promise<ReleasePlan> {
  const bump = execution.run.steps.find((step) => actionOf(step)?.releases);
  if (bump) return planner.plan(bump, []);
  throw new LastingFault('The subscription no longer has built_in:bump_version. Restore it, then retry the run.');
}

/** GitHub or another job has shown us a commit that our tip lacks. Either the tip is old, or the commit was forced away. */
export async function requireLatestTip(git: GitBranch): Promise<void> {
  const known = await git.tip();
  git.forgetTip();
  if ((await git.tip()) !== known) throw new BranchMoved(git.name);
}
