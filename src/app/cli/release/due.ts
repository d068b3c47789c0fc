import { setTimeout as sleep } from 'node:timers/promises';
import { componentsOf } from '../../../config/components.ts';
import { MOST_REBASED } from '../../../engine/git/merge.ts';
import { matchesGlob } from '../../../lib/glob.ts';
import { BOT_EMAIL, isBotCommit } from '../../../release/repositories/commit-message.ts';
import type { MergedPullRequest } from '../../../release/repositories/pull-request.ts';
import { isMergedInto } from '../../../release/repositories/pull-request.ts';
import { tagName } from '../../../release/versions/tag.ts';
import { GitError } from '../../../services/git/command.ts';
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
  const { branch, github } = job;
  const tip = await branch.tip();
  const from = await startOfHistory(job, tip);
  const all = await branch.clone.line({ tip, base: from });
  const commits = all.reverse().filter(({ committerEmail }) => committerEmail !== BOT_EMAIL);
  if (commits.length === 0) return [];
  if (!github.isAvailable || (!usesPullRequests(job) && commits.every(namedIn))) return mergesInGit(job, commits);
  const merges = await mergesOnGitHub(job, commits);
  // Someone's `git pull` makes their own work the first parent, and so moves the branch's merges off that line.
  const hasPull = commits.some(
    ({ id, parents }) => parents.length > 1 && !merges.some(({ merge }) => merge.commit === id),
  );
  if (!hasPull || !from) return merges;
  return mergesOnGitHub(job, await branch.clone.log(['--topo-order', '--reverse', tip, `^${from}`]), []);
}

/** The last merge that a job took in. Failing that the last release, and failing that the commit before the checkout's. */
async function startOfHistory(job: Job, tip: string): Promise<string | undefined> {
  const { branch, startedAt } = job;
  const { seen } = branch.progress.state;
  if (seen) {
    await branch.deepenUntil(() => branch.holds(seen));
    if (await branch.holds(seen)) return seen;
  }
  const patterns = componentsOf(job.config, job.repository).map(({ tagFormat }) => tagName(tagFormat, '[0-9]*'));
  const describe = ['describe', '--tags', '--abbrev=0', ...patterns.map((pattern) => `--match=${pattern}`), tip];
  const lastTag = (): Promise<string | undefined> => branch.clone.git(describe).catch(ifGitRefuses);
  await branch.deepenUntil(async () => {
    if (await lastTag()) return true;
    // Whole histories are large, so one that has no release at all is fetched only as far as a rebase can reach.
    if (!(await reachesBefore(branch, startedAt))) return false;
    const tags = [...(await branch.clone.remote.tags()).keys()];
    return !tags.some((tag) => patterns.some((pattern) => matchesGlob(pattern, tag)));
  });
  const tag = await lastTag();
  return tag ? (await branch.tag(tag))?.commit : (await branch.clone.line({ tip: startedAt, most: 1 }))[0]?.parents[0];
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
  const unlisted = commits
    .slice(ids.indexOf(merges.at(-1)?.merge.commit ?? '') + 1)
    .find((commit) => namedIn(commit) && Date.now() - commit.date.getTime() < API_LAG_MS);
  const [waitMs, ...later] = waits;
  if (unlisted && waitMs) return sleep(waitMs).then(() => mergesOnGitHub(job, commits, later));
  if (unlisted)
    job.warn(`GitHub lists no merged pull request for ${unlisted.id.slice(0, 7)}. The next job asks again.`);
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

function ifGitRefuses(error: unknown): undefined {
  if (error instanceof GitError) return undefined;
  throw error;
}
