import { isRepeatable, planSteps } from '../../actions/steps.ts';
import type { Config } from '../../config/schema.ts';
import type { Step } from '../../release/run.ts';
import type { Subscription } from '../../release/subscription.ts';
import { tagName } from '../../release/tag.ts';
import type { Run } from '../../store/runs.ts';
import { type BotCommit, findBotCommits, Merge } from '../history.ts';
import { commitAndPush, describeCommit } from './commit.ts';
import { Cancelled } from './ending.ts';
import type { RunRecord } from './record.ts';
import type { Stage } from './stage.ts';
import { advanceStep, execute, isWaiting, skipIfFiltered } from './steps.ts';
import { inWorkspace } from './workspace.ts';

/** One try at the pre-commit phase and the commit, on the branch's tip and by the config there. */
export async function attemptCommit(record: RunRecord): Promise<void> {
  const { run, turn } = record;
  const tip = await turn.branch.tip();
  const made = await findBotCommits(turn.branch, tip, run);
  const own = made.find(({ trailers }) => trailers.subscription === run.subscription);
  if (own) return adoptCommit(record, own, await turn.branch.requireConfig(own.parents[0] ?? own.id));

  const config = await turn.branch.requireConfig(tip);
  const subscription = config.subscriptions.find(({ key }) => key === run.subscription);
  if (!subscription) throw new Cancelled(`The config no longer has the subscription ${run.subscription}.`);
  Object.assign(run, { base: tip, steps: replan(run, subscription) });
  const history = run.workload.pullRequest && new Merge(turn.branch, run.workload.pullRequest);
  const merge = history && {
    changedFile: (path: string) => history.changedFile(path),
    hasOtherCommit: made.length > 0,
  };
  await inWorkspace(turn, tip, (workspace) => runUpToCommit({ record, config, workspace, merge }));
}

async function runUpToCommit(stage: Stage): Promise<void> {
  const { record } = stage;
  for (const step of record.run.steps) {
    if (isWaiting(record)) return;
    if (step.phase === 'pre-commit') await advanceStep(stage, step);
    if (step.phase === 'commit' && !skipIfFiltered(record, step))
      await execute(record, step, () => commitAndPush(stage));
  }
}

/** Fresh steps from the config as it is now. A script that must not run twice keeps what is known about it. */
function replan(run: Run, subscription: Subscription): Step[] {
  const started = run.steps.filter((step) => !['queued', 'skipped'].includes(step.state));
  return planSteps(subscription.actions).map((step) => {
    const position = started.findIndex(({ action, phase }) => action === step.action && phase === step.phase);
    const [earlier] = position < 0 ? [] : started.splice(position, 1);
    return earlier && !isRepeatable(step, run.workload) ? earlier : step;
  });
}

/** The branch already holds this run's commit: the push landed, but a crash or a lost reply kept that from the journal. */
function adoptCommit(record: RunRecord, { id, parents, trailers }: BotCommit, config: Config): void {
  const { run } = record;
  const { version = null } = trailers;
  // A journal that knows of no attempt has been restored or replaced, so later steps may have been run as well.
  const isForgotten = run.base === null;
  const tag = version && tagName(config.github.version_tag_format, version);
  Object.assign(run, { committed: true, base: parents[0], commit: id, version, tag });
  for (const step of run.steps) {
    if (step.phase === 'commit')
      record.settle(step, 'succeeded', `Found ${describeCommit(run)}, which was already pushed.`);
    else if (step.state !== 'queued') continue;
    else if (step.phase === 'post-commit') step.state = isForgotten ? 'running' : 'queued';
    else if (!skipIfFiltered(record, step))
      record.settle(step, 'succeeded', 'It was done for a commit that is already pushed.');
  }
}
