import type { Outcome } from '../../actions/action.ts';
import { isRepeatable, planSteps } from '../../actions/steps.ts';
import { keepWaived, type Step } from '../../release/runs/run.ts';
import { tagName } from '../../release/versions/tag.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import type { Run } from '../../store/runs.ts';
import { type BotCommit, findBotCommits } from '../history.ts';
import { requireOwnMerge } from '../matching.ts';
import { commitAndPush, completeSignedRelease, describeCommit } from './commit.ts';
import { mergeHistory } from './merge-history.ts';
import { requireSoundConfig } from './preflight.ts';
import { beginProposal, propose } from './proposal.ts';
import { hasUnreadScript, isBumpPushed, notePushedBump } from './pushed-bump.ts';
import type { RunRecord } from './record.ts';
import type { Stage } from './stage.ts';
import { admit, advanceStep, execute, isWaiting } from './steps.ts';
import { requireSubscription } from './subscription.ts';
import { inWorkspace } from './workspace.ts';

/** One try at the pre-commit phase and the commit, on the branch's tip and by the config there. */
export async function attemptCommit(record: RunRecord): Promise<void> {
  const { run, turn } = record;
  const tip = await turn.branch.tip();
  const made = await findBotCommits(turn.branch, tip, run);
  const own = made.find(({ trailers }) => trailers.subscription === run.subscription);
  if (own) return adoptCommit(record, own);

  // Before anything can fail the run, since its retry would no longer show that a script was cut off.
  if (hasUnreadScript(run)) await notePushedBump(record);
  await requireOwnMerge(turn, run.workload);
  // The wait for the merge has fetched a newer tip.
  if (tip !== (await turn.branch.tip())) return attemptCommit(record);
  const { config, findings } = await turn.branch.requireConfig(tip);
  const subscription = await requireSubscription(record, config);
  run.steps = replan(run, subscription);
  await requireSoundConfig(record, tip, subscription, findings);
  run.base = tip;
  const merge = mergeHistory(record, tip, made);
  await inWorkspace(record, tip, (workspace) => runUpToCommit({ record, config, workspace, merge }, subscription));
}

async function runUpToCommit(stage: Stage, { pullRequest }: Subscription): Promise<void> {
  const { record } = stage;
  const proposal = pullRequest && (await beginProposal(stage, pullRequest));
  const commit = (): Promise<Outcome> => (proposal ? propose(stage, proposal) : commitAndPush(stage));
  for (const step of record.run.steps) {
    if (isWaiting(record)) return;
    if (step.phase === 'pre-commit') await (proposal?.isPushed ? creditStep(record, step) : advanceStep(stage, step));
    // A script has pushed the bump. Whatever happens now, the next attempt must tag that version and not bump again.
    if (stage.release && (await isBumpPushed(stage))) record.run.version = stage.release.version;
    if (step.phase === 'commit' && hasUnreadScript(record.run)) {
      record.turn.branch.forgetTip();
      await notePushedBump(record);
    }
    if (step.phase === 'commit' && (await admit(record, step))) await execute(record, step, commit);
  }
  if (!proposal && record.run.commit) liftDoubts(record.run);
}

/** The commit is new, so nothing that comes after it can have been done by a journal that a restore replaced. */
function liftDoubts({ steps }: Run): void {
  for (const step of steps) if (step.phase === 'post-commit' && step.state === 'running') step.state = 'queued';
}

/** Fresh steps from the config as it is now. A script that must not run twice keeps what is known about it. */
function replan(run: Run, subscription: Subscription): Step[] {
  const started = run.steps.filter((step) => !['queued', 'skipped'].includes(step.state));
  return keepWaived(planSteps(subscription.actions), run.steps).map((step) => {
    if (step.waived) return step;
    const position = started.findIndex(({ action, phase }) => action === step.action && phase === step.phase);
    const [earlier] = position < 0 ? [] : started.splice(position, 1);
    return earlier && !isRepeatable(step, run.workload) ? earlier : step;
  });
}

/** The branch already holds this run's commit: the push landed, but a crash or a lost reply kept that from the journal. */
async function adoptCommit(record: RunRecord, { id, parents: [parent = id], trailers }: BotCommit): Promise<void> {
  const { run, turn } = record;
  const { config } = await turn.branch.requireConfig(parent);
  const { version = null } = trailers;
  // A journal that knows of no attempt has been restored or replaced, so later steps may have been run as well.
  const isForgotten = run.base === null;
  const tag = version && tagName(config.github.version_tag_format, version);
  if (tag && config.github.commit_via === 'api') await completeSignedRelease(turn.branch, { version, tag }, id);
  for (const step of run.steps.filter(({ state }) => state === 'queued')) {
    if (step.phase === 'post-commit' && isForgotten) step.state = 'running';
    if (step.phase === 'pre-commit') await creditStep(record, step);
  }
  Object.assign(run, { committed: true, base: parent, commit: id, version, tag });
  const commitStep = run.steps.find(({ phase }) => phase === 'commit');
  if (commitStep) record.settle(commitStep, 'succeeded', `Found ${describeCommit(run)}, which was already pushed.`);
}

async function creditStep(record: RunRecord, step: Step): Promise<void> {
  if (step.waived) return;
  if (await admit(record, step)) record.settle(step, 'succeeded', 'It was done for a commit that is already pushed.');
}
