import { hasComponents, rootComponent } from '../../../config/components.ts';
import { standingOf } from '../../../engine/gather/tagged-releases.ts';
import { MOST_REBASED } from '../../../engine/git/merge.ts';
import { everythingOn, namesWorkload } from '../../../engine/own-commits.ts';
import { findOwnMerges, withoutTags } from '../../../engine/release-pull-request/merged.ts';
import type { Trailers } from '../../../release/repositories/commit-message.ts';
import { BOT_EMAIL, isBotCommit, readTrailers } from '../../../release/repositories/commit-message.ts';
import { namedIn } from '../../../release/repositories/merge-message.ts';
import type { MergedPullRequest } from '../../../release/repositories/pull-request.ts';
import { isMergedInto } from '../../../release/repositories/pull-request.ts';
import { readTagMessage } from '../../../release/repositories/tag-message.ts';
import type { Push } from '../../../release/workloads/branch-update.ts';
import { branchUpdateWorkload } from '../../../release/workloads/branch-update.ts';
import type { Workload } from '../../../release/workloads/workload.ts';
import type { LoggedCommit } from '../../../services/git/commits.ts';
import type { JobBranch } from './git/branch.ts';
import type { Job } from './job.ts';
import { componentsAtTip } from './job.ts';
import { mergesAmong, readsMergesFromGit } from './merges.ts';
import { pushSubscriptions } from './needs.ts';

/** No run leaves more commits of ours in a row than this. */
const MOST_OWN = 40;
const MOST_SINCE_TAG = 2000;

/** The merges on the branch that no job has taken in, oldest first. */
export async function findDueMerges(job: Job): Promise<MergedPullRequest[]> {
  const { branch } = job;
  const tip = await branch.tip();
  const from = await startOfHistory(job);
  const all = await branch.clone.line({ tip, base: from });
  const commits = all.reverse().filter((commit) => !isOurs(commit));
  if (commits.length === 0) return [];
  const merges = await dueAmong(job, commits);
  const isMerge = ({ id }: LoggedCommit): boolean => merges.some(({ merge }) => merge.commit === id);
  // Someone's `git pull` makes their own work the first parent, and so moves the branch's merges off that line.
  if (from && commits.some((commit) => commit.parents.length > 1 && !isMerge(commit))) {
    const reached = await branch.clone.log(['--topo-order', '--reverse', tip, `^${from}`]);
    return dueAmong(
      job,
      reached.filter((commit) => !isOurs(commit)),
    );
  }
  const direct = commits.filter((commit) => !isBotCommit(commit)).at(-1);
  if (merges.length === 0 && direct && pushSubscriptions(job).length === 0) {
    const remedy = job.options.push ? '' : ' To try a release here, end the subject of a commit with "(#1)".';
    job.warn(`${direct.id.slice(0, 7)} was pushed directly, and only a merged pull request is released.${remedy}`);
  }
  return merges;
}

/** The release pull requests that have been merged and have no tag, oldest first. */
export async function findDueLandings(job: Job): Promise<MergedPullRequest[]> {
  const { branch, repository } = job;
  const own = await findOwnMerges(branch, {
    repository,
    mergesAmong: (commits, query) => mergesAmong(job, commits, query),
  });
  const { landed } = branch.progress.state;
  const due: MergedPullRequest[] = [];
  for (const each of await withoutTags(branch, own, () => componentsAtTip(job))) {
    await branch.deepenUntil(() => reachesBefore(branch, each.merge.commit));
    // A release of private packages never gets a tag, so only the mark tells that it is done.
    if (!landed || !(await branch.isAncestor(each.merge.commit, landed))) due.unshift(each);
  }
  return due;
}

function isOurs({ committerEmail }: LoggedCommit): boolean {
  return committerEmail === BOT_EMAIL;
}

async function dueAmong(job: Job, commits: LoggedCommit[]): Promise<MergedPullRequest[]> {
  const { branch, repository } = job;
  const unnamed = readsMergesFromGit(job, commits)
    ? commits.filter((each) => !namedIn(each) && !isBotCommit(each))
    : [];
  for (const { id } of unnamed) job.warn(`${id.slice(0, 7)} names no pull request, so it is taken for a direct push.`);
  const merges = await mergesAmong(job, commits, { bases: [branch.name], mayAsk: true });
  return merges.filter((each) => isMergedInto(each, repository.id, branch.name));
}

/** The last merge that a job took in. Failing that the last release, and failing that the commit before the checkout's. */
async function startOfHistory(job: Job): Promise<string | undefined> {
  const { branch, startedAt } = job;
  const { seen, landed } = branch.progress.state;
  if (seen) {
    await branch.deepenUntil(() => branch.holds(seen));
    // While a project releases by pull request, no job takes its merges in one by one.
    const isOvertaken = landed && (await branch.holds(landed)) && (await branch.isAncestor(seen, landed));
    if (!isOvertaken && (await branch.holds(seen))) return seen;
  }
  const last = await lastRelease(job);
  if (last) return last;
  // Whole histories are large, so one that has no release at all is fetched only as far as a rebase can reach.
  await branch.deepenUntil(() => reachesBefore(branch, startedAt));
  // After a release with --no-push, the checkout's own merge is below our commits.
  const own = (await branch.clone.line({ tip: startedAt, most: MOST_REBASED })).find((commit) => !isOurs(commit));
  return own?.parents[0];
}

/** Whether the history goes back far enough to show all that the merge at this commit changed. */
export async function reachesBefore({ clone }: JobBranch, commit: string): Promise<boolean> {
  if (!(await clone.objects.read(commit))) return false;
  return (await clone.line({ tip: commit, most: MOST_REBASED + 1 })).length > MOST_REBASED;
}

/** The newest push that no job has taken in. Earlier ones go with it, since git does not tell one push from the next. */
export async function findDuePush(job: Job): Promise<Push | undefined> {
  const { branch } = job;
  const newest = async (): Promise<LoggedCommit | undefined> =>
    (await branch.clone.line({ tip: await branch.tip(), most: MOST_OWN })).find((commit) => !isBotCommit(commit));
  await branch.deepenUntil(async () => (await newest())?.parents[0] !== undefined);
  const [commit, { updated }] = [await newest(), branch.progress.state];
  if (!commit || commit.id === updated) return undefined;
  if (await isReleased(job, commit)) return undefined;
  if (updated) await branch.deepenUntil(() => branch.holds(updated));
  return { commit: commit.id, message: commit.message, before: updated ?? (await lastRelease(job)) };
}

/** Each choice of components is a workload of its own, so that one call's release is not taken for another's. */
export function pushWorkload({ repository, branch, options: { only } }: Job, push: Push): Workload {
  const workload = branchUpdateWorkload({ repository, branch: branch.name }, push);
  return only.length > 0 ? { ...workload, key: `${workload.key}:only:${only.toSorted().join(',')}` } : workload;
}

/** A release with --no-push, or by a server, leaves no mark in the progress ref. It is on the push or on our commits above it. */
async function isReleased(job: Job, commit: LoggedCommit): Promise<boolean> {
  const { branch } = job;
  const workload = pushWorkload(job, { commit: commit.id, message: '' });
  const isForIt = (trailers: Trailers | undefined): boolean =>
    trailers?.version !== undefined &&
    (namesWorkload(trailers, workload) || trailers.includes?.includes(everythingOn(branch.name)) === true);
  const above = await branch.since(commit.id);
  if (above.some(({ message }) => isForIt(readTrailers(message)))) return true;
  const ids = new Set([commit, ...above].map(({ id }) => id));
  for (const [name, tagged] of await branch.tags()) {
    if (ids.has(tagged) && isForIt(readTagMessage((await branch.tag(name))?.message ?? '')?.trailers)) return true;
  }
  return false;
}

/** With components, the newest commit on the branch's line that has any tag. */
async function lastRelease({ branch, config, repository }: Job): Promise<string | undefined> {
  if (!hasComponents(config)) return (await standingOf(branch, rootComponent(config, repository))).last?.commit;
  const tagged = new Set((await branch.tags()).values());
  const find = async (): Promise<string | undefined> =>
    tagged.size > 0
      ? (await branch.clone.line({ tip: await branch.tip(), most: MOST_SINCE_TAG })).find(({ id }) => tagged.has(id))
          ?.id
      : undefined;
  await branch.deepenUntil(async () => tagged.size === 0 || (await find()) !== undefined);
  return find();
}
