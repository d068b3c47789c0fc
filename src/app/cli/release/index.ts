import { actionOf } from '../../../actions/steps.ts';
import { SettingsError } from '../../../config/settings/environment.ts';
import { messageOf } from '../../../lib/faults.ts';
import { isBotCommit } from '../../../release/repositories/commit-message.ts';
import { cancelOnSignals } from '../signals.ts';
import type { Inspection } from './git/inspect.ts';
import type { Job, ReleaseOptions } from './job.ts';
import { openJob } from './job.ts';
import { jobSubscriptions, partsThatNeedServer, requestSubscriptions, whyGitHubIsNeeded } from './needs.ts';
import { isForReal } from './ports/index.ts';
import { Workplace } from './ports/workplace.ts';
import { Releaser } from './releaser.ts';
import { describeReleases } from './text.ts';

/** What it has told a person, for a caller that has a better place for that than the log. */
export interface Remarks {
  problems: string[];
  warnings: string[];
  finished?: string[];
  outlook?: string | undefined;
}

/** Releases what is due at the tip of a checkout's branch. Exits with 1 if a run has failed or needs a decision. */
export async function release(
  directory: string | undefined,
  options: ReleaseOptions,
  inspection?: Promise<Inspection>,
): Promise<Remarks> {
  if (options.repeat && options.skip) throw new SettingsError('Give either --repeat or --skip, not both.');
  const job = await openJob(directory ?? '.', options, inspection);
  nameWhatIsLacking(job);
  const workplace = new Workplace(job);
  const releaser = new Releaser(
    job,
    workplace,
    cancelOnSignals((name) => new Error(`The job was stopped by ${name}.`)),
  );
  try {
    await releaser.releaseAll();
  } finally {
    const releases = [...workplace.released.values()];
    if (workplace.lastCommit && isForReal(options)) await showRelease(job, workplace.lastCommit);
    await workplace.close();
    job.branch.clone.objects.close();
    // What has been released is told even if the job then fails, since the job's later steps may have to know.
    const { pullRequests } = workplace;
    const { waits } = releaser;
    const unfinished = { ...(pullRequests[0] && { pull_requests: pullRequests }), ...(waits[0] && { waiting: waits }) };
    if (options.json) console.log(JSON.stringify({ releases, ...unfinished }));
    else printResult(releaser, workplace, options);
    for (const wait of waits) job.warn(wait);
    for (const problem of releaser.problems) console.error(`expeditor: ${problem}`);
  }
  if (releaser.problems.length > 0) process.exitCode = 1;
  const { problems, finished, outlook } = releaser;
  return { problems, warnings: [...job.warnings], finished, outlook };
}

function printResult({ finished, outlook, isClean }: Releaser, workplace: Workplace, options: ReleaseOptions): void {
  const { released, pullRequests } = workplace;
  for (const line of finished) console.log(line);
  const hasMoreToSay = released.size > 0 || (isClean && (pullRequests.length > 0 || finished.length === 0));
  if (released.size === 0 && outlook) console.log(outlook);
  else if (hasMoreToSay) console.log(describeReleases([...released.values()], pullRequests, options));
}

function nameWhatIsLacking(job: Job): void {
  const { github, options, warn } = job;
  const need = whyGitHubIsNeeded(job);
  if (need && options.push) github.require(`The config needs GitHub for ${need}`);
  else if (need)
    warn(`The config needs GitHub for ${need}. With --no-push, pull requests are read from their commits.`);
  const isTrain = requestSubscriptions(job).length > 0 || job.via === 'pull_request';
  if (options.now && !isTrain) {
    throw new SettingsError(
      '--now has nothing to run. Add a subscription for release_requested:{{agent_id}}:* with built_in:bump_version.',
    );
  }
  if (jobSubscriptions(job).length === 0 && !isTrain)
    warn(`No subscription is for merges into ${job.branch.name}, or for its pushes.`);
  if (
    isTrain &&
    !options.now &&
    !jobSubscriptions(job).some(({ actions }) => actions.some((entry) => actionOf(entry)?.releases))
  )
    console.error('note: This config releases on a schedule or on request. To release what is pending, add --now.');
  const parts = partsThatNeedServer(job);
  if (parts.length > 0) console.error(`note: These need a server, and are not done here: ${parts.join('; ')}.`);
}

/**
 * The job's next steps may publish what is checked out, so that must not hold a change that came after the release. The
 * release is out by now, so a checkout that cannot follow it is no reason to fail.
 */
async function showRelease({ tree, branch, warn }: Job, released: string): Promise<void> {
  if (tree.branch !== undefined && tree.branch !== branch.name) return;
  try {
    const isNewest = (await branch.since(released)).every((commit) => isBotCommit(commit));
    const commit = isNewest ? await branch.tip() : released;
    const goesBack = !isNewest && !(await branch.isAncestor(tree.head, commit));
    await tree.moveTo(commit, { detaches: goesBack });
    if (!isNewest)
      warn(`${branch.name} has moved on, but the checkout is at the released commit ${commit.slice(0, 7)}.`);
  } catch (error) {
    warn(`The checkout could not be moved to the release. Pull it. ${messageOf(error)}`);
  }
}
