import { setTimeout as sleep } from 'node:timers/promises';
import { rootComponent } from '../../../config/components.ts';
import { MOST_REBASED } from '../../../engine/git/merge.ts';
import { firstHeld, taggedReleases } from '../../../engine/tagged-releases.ts';
import { BOT_EMAIL, isBotCommit } from '../../../release/repositories/commit-message.ts';
import type { MergedPullRequest } from '../../../release/repositories/pull-request.ts';
import { isMergedInto } from '../../../release/repositories/pull-request.ts';
import type { LoggedCommit } from '../../../services/git/commits.ts';
import type { JobBranch } from './git/branch.ts';
import type { Job } from './job.ts';
import { usesPullRequests } from './needs.ts';

/** A job starts within moments of its merge, and GitHub's list of pull requests can be behind git by as much. */
const API_WAITS_MS = [1000, 2000, 4000];
const API_LAG_MS = 600_000;

/** How GitHub words a merge commit, and the end of a squashed one's subject. */
const MERGE_COMMIT = /^Merge pull request #(\d{1,9}) from .*\n+(.*)/;
const SQUASHED = /^(.*) \(#(\d{1,9})\)$/;

/** The merges on the branch that no job has taken in, oldest first. */
export async function findDueMerges(job: Job): Promise<MergedPullRequest[]> {
  const { branch } = job;
  const tip = await branch.tip();
  const from = await startOfHistory(job);
  const all = await branch.clone.line({ tip, base: from });
  const commits = all.reverse().filter((commit) => !isOurs(commit));
  if (commits.length === 0) return [];
  const merges = await mergesAmong(job, commits);
  const isMerge = ({ id }: LoggedCommit): boolean => merges.some(({ merge }) => merge.commit === id);
  // Someone's `git pull` makes their own work the first parent, and so moves the branch's merges off that line.
  if (from && commits.some((commit) => commit.parents.length > 1 && !isMerge(commit))) {
    const reached = await branch.clone.log(['--topo-order', '--reverse', tip, `^${from}`]);
    return mergesAmong(
      job,
      reached.filter((commit) => !isOurs(commit)),
    );
  }
  const direct = commits.filter((commit) => !isBotCommit(commit)).at(-1);
  if (merges.length === 0 && direct) {
    job.warn(`${direct.id.slice(0, 7)} was pushed directly, and only a merged pull request is released.`);
  }
  return merges;
}

function isOurs({ committerEmail }: LoggedCommit): boolean {
  return committerEmail === BOT_EMAIL;
}

function mergesAmong(job: Job, commits: LoggedCommit[]): Promise<MergedPullRequest[]> {
  const isGitEnough = !usesPullRequests(job) && commits.every(namedIn);
  return job.github.isAvailable && !isGitEnough ? mergesOnGitHub(job, commits) : mergesInGit(job, commits);
}

/** The last merge that a job took in. Failing that the last release, and failing that the commit before the checkout's. */
async function startOfHistory(job: Job): Promise<string | undefined> {
  const { branch, startedAt } = job;
  const { seen } = branch.progress.state;
  if (seen) {
    await branch.deepenUntil(() => branch.holds(seen));
    if (await branch.holds(seen)) return seen;
  }
  const releases = await taggedReleases(branch, rootComponent(job.config, job.repository));
  const last = await firstHeld(branch, releases);
  if (last) return last.commit;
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

async function mergesOnGitHub(job: Job, commits: LoggedCommit[], waits = API_WAITS_MS): Promise<MergedPullRequest[]> {
  const { branch, repository, github } = job;
  const ids = commits.map(({ id }) => id);
  const listed = await github.mergedInto(branch.name, commits);
  const found = listed.filter((each) => isMergedInto(each, repository.id, branch.name));
  const merges = ids.flatMap((id) => found.find(({ merge }) => merge.commit === id) ?? []);
  const unlisted = commits.find(
    (commit) =>
      namedIn(commit) &&
      Date.now() - commit.date.getTime() < API_LAG_MS &&
      !merges.some(({ merge }) => merge.commit === commit.id),
  );
  const [waitMs, ...later] = waits;
  if (unlisted && waitMs) return sleep(waitMs).then(() => mergesOnGitHub(job, commits, later));
  if (unlisted)
    job.warn(`GitHub lists no merged pull request for ${unlisted.id.slice(0, 7)}, so it is taken for a direct push.`);
  return merges;
}

/** Without GitHub, a pull request is what its commit's message says, and has no labels. */
async function mergesInGit({ branch, repository, warn }: Job, commits: LoggedCommit[]): Promise<MergedPullRequest[]> {
  const merges: MergedPullRequest[] = [];
  for (const commit of commits) {
    const { id, date, message } = commit;
    const named = namedIn(commit);
    if (!named) {
      if (!isBotCommit(commit)) warn(`${id.slice(0, 7)} names no pull request, so it is taken for a direct push.`);
      continue;
    }
    const [name = '', email = ''] = (await branch.clone.git(['log', '-1', '--format=%an%n%ae', id])).split('\n');
    merges.push({
      ...{ ...named, repository, base: branch.name, labels: [], url: `${repository.htmlUrl}/pull/${named.number}` },
      description: message.split('\n').slice(1).join('\n').trim(),
      author: /^(?:\d+\+)?(.+)@users\.noreply\.github\.com$/.exec(email)?.[1] ?? name,
      merge: { commit: id, at: date.toISOString(), commitCount: 1 },
    });
  }
  return merges;
}

function namedIn({ message, parents }: LoggedCommit): { number: number; title: string } | undefined {
  const [, merged, line = ''] = (parents.length > 1 && MERGE_COMMIT.exec(message)) || [];
  if (merged) return { number: Number(merged), title: line };
  const [, title = '', squashed] = SQUASHED.exec(message.split('\n', 1)[0] ?? '') ?? [];
  return squashed ? { number: Number(squashed), title } : undefined;
}
