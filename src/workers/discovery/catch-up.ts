import { leavesOut } from '../../config/release-branches.ts';
import type { Branch } from '../../features/projects/branch.ts';
import type { QueueServices, Services } from '../../features/server/services.ts';
import { BOT_EMAIL } from '../../release/repositories/commit-message.ts';
import { type PullRequest, wasMergedBefore } from '../../release/repositories/pull-request.ts';
import { accountFor, byMergeCommit } from '../../release/repositories/stack.ts';
import { pullRequestWorkload } from '../../release/workloads/events.ts';
import { onBranch, type Workload } from '../../release/workloads/workload.ts';
import type { LoggedCommit } from '../../services/git/commits.ts';
import { giveWay } from '../../services/right-of-way.ts';
import type { Sql } from '../../store/database.ts';
import {
  deliverWorkload,
  knownMergeCommits,
  pendingMerges,
  replaceWorkload,
  settleInInbox,
} from '../../store/journal/inbox.ts';
import { publishWorkload } from '../../store/journal/routes.ts';
import { saveCaughtUp } from '../../store/project-lifecycle.ts';
import type { Project } from '../../store/projects.ts';
import { getRepository } from '../../store/repositories.ts';
import { signedAmong } from '../../store/runs.ts';
import { forgetApiLag, hasApiCaughtUp } from './api-lag.ts';
import { hearsPushes, publishMissedPushes } from './pushes.ts';

/** A commit's date is set by whoever made it, and that clock may be ahead of GitHub's. */
const CLOCK_SLACK_MS = 86_400_000;

const MERGED_IN_GAP = 'It was merged while release_branches did not list the branch.';

const OLDEST_FIRST = ['--topo-order', '--reverse', '--ignore-missing'];

/** What is behind some commits: those that the inbox accounts for, the rest, and the merges that GitHub knows among the rest. */
interface Explanation {
  known: Set<string>;
  unexplained: LoggedCommit[];
  merges: Map<string, PullRequest[]>;
}

/**
 * Finds the merges and pushes into a project whose webhook has not come, and stores them in the order of the branch's history.
 * Git tells whether there can be any, so the API is asked only about a commit that nothing explains.
 */
export async function catchUp({ database, queue }: QueueServices, project: Project, branch: Branch): Promise<void> {
  const tip = await branch.tip();
  const from = project.caughtUp ?? project.foundCommit;
  if (!from || from === tip) return;
  const commits = (await branch.clone.line({ tip, base: from })).reverse();
  const askedAt = performance.now();
  const onLine = await explain(database, project, branch, commits);
  const { known, unexplained, merges } = hasHandMadeMerge(onLine)
    ? await explain(database, project, branch, await branch.clone.log([...OLDEST_FIRST, tip, `^${from}`]))
    : onLine;
  // A force-push may have taken away the commit that marked where the history begins. Its time still does.
  const begins = merges.size > 0 && !(await branch.clone.objects.read(from)) ? project.foundAt : null;
  // Once GitHub knows of a merge, it knows of those before it. A commit after that may yet turn out to be one.
  const foreign = new Set(onLine.unexplained);
  const latest = commits.findLastIndex((commit) => known.has(commit.id) || accountFor(commit, merges.get(commit.id)));
  const doubtful = commits.findIndex((commit, at) => at > latest && foreign.has(commit));
  const isApiCurrent = doubtful < 0 || hasApiCaughtUp(project.key, tip, askedAt);
  const isOurs = (commit: LoggedCommit): boolean => !onLine.known.has(commit.id) && !foreign.has(commit);
  const isHeard = await hearsPushes(project, branch);
  const missed = await mergedInGap(project, branch, commits, merges);
  await giveWay();
  const concerned = await database.transaction(async (sql) => {
    const projects: number[] = [];
    for (const pullRequest of unexplained.flatMap(({ id }) => merges.get(id) ?? [])) {
      if (!begins || !wasMergedBefore(pullRequest, begins))
        projects.push(...(await publishMerge(sql, project, pullRequest, missed.has(pullRequest))));
    }
    projects.push(...(await publishMissedPushes(sql, project, { from, commits, isOurs }, isHeard)));
    await saveCaughtUp(sql, project.key, isApiCurrent ? tip : (commits[doubtful - 1]?.id ?? from));
    return new Set(projects);
  });
  if (isApiCurrent) forgetApiLag(project.key);
  for (const key of concerned) queue.add({ kind: 'drain', project: key });
}

/** Of the merges that wait in the inbox, the one that comes first in the branch's history. */
export async function earliestMerge(
  { database }: Pick<Services, 'database'>,
  project: Project,
  branch: Branch,
): Promise<Workload | undefined> {
  const { clone } = branch;
  const merges = lowestLayers(await pendingMerges(database, project));
  if (merges.length === 0) return undefined;
  const [base = '', ...later] = merges.map(({ pullRequests }) => pullRequests[0]?.merge?.commit ?? '');
  const above = await clone.walker.walk({ tip: await branch.tip(), base });
  if (above && later.every((commit) => above.some(({ id }) => id === commit))) return merges[0];
  const waiting = new Map<string, Workload>();
  const commits = await Promise.all([base, ...later].map((commit) => clone.objects.read(commit)));
  for (const [at, workload] of merges.entries()) if (commits[at]) waiting.set(commits[at].id, workload);
  if (waiting.size < 2) return waiting.values().next().value;
  // The common ancestor of commits on one line is the oldest of them. After a force-push they may have none.
  return waiting.get(await clone.git(['merge-base', '--octopus', ...waiting.keys()]).catch(() => ''));
}

/** One for each commit: of a stack's layers that share it, the lowest. */
function lowestLayers(merges: Workload[]): Workload[] {
  const workloadOf = new Map(merges.flatMap((workload) => workload.pullRequests.map((each) => [each, workload])));
  return [...byMergeCommit([...workloadOf.keys()]).values()].flatMap(
    ([lowest]) => (lowest && workloadOf.get(lowest)) ?? [],
  );
}

async function explain(sql: Sql, project: Project, branch: Branch, commits: LoggedCommit[]): Promise<Explanation> {
  const ids = commits.map(({ id }) => id);
  const known = await knownMergeCommits(sql, project.key, ids);
  const others = commits.filter(({ id, committerEmail }) => committerEmail !== BOT_EMAIL && !known.has(id));
  // A merged commit can imitate one that GitHub signed for us, so the journal is asked and not the commit's message.
  const signed = others.length > 0 ? await signedAmong(sql, project.key, ids) : new Set();
  const unexplained = others.filter(({ id }) => !signed.has(id));
  return { known, unexplained, merges: await findMerges(sql, project, branch, unexplained) };
}

/**
 * If someone pushes after a `git pull`, their work is the first parent, and the branch's merges are off the first-
 * parent line.
 */
function hasHandMadeMerge({ unexplained, merges }: Explanation): boolean {
  return unexplained.some(({ id, parents }) => parents.length > 1 && !merges.has(id));
}

/** The merges from the time when the branch was not listed. The one that listed it again is not among them. */
async function mergedInGap(
  { gapEnd, repository }: Project,
  branch: Branch,
  commits: LoggedCommit[],
  merges: Explanation['merges'],
): Promise<Set<PullRequest>> {
  const missed = new Set<PullRequest>();
  for (const { id } of commits.slice(0, commits.findIndex((commit) => commit.id === gapEnd) + 1)) {
    const layers = merges.get(id);
    if (!layers) continue;
    // Only the default branch has the list in its own history.
    const isDefault = branch.name === repository.defaultBranch;
    if (!isDefault || leavesOut(await branch.loadConfig(id), repository, branch.name))
      for (const merge of layers) missed.add(merge);
  }
  return missed;
}

async function publishMerge(
  sql: Sql,
  project: Project,
  pullRequest: PullRequest,
  isMissed: boolean,
): Promise<number[]> {
  const { repository, branch } = project;
  const { base } = pullRequest;
  const told = pullRequestWorkload('pull_request_merged', { repository, branch: base }, pullRequest, 'catch-up');
  const workload = onBranch(told, repository.id, base, branch);
  // A late webhook may have stored it under the branch's former name.
  if (base !== branch) await replaceWorkload(sql, workload);
  // A webhook or another catch-up may have stored it a moment ago, and then it is not ours to settle.
  if (isMissed && (await deliverWorkload(sql, project.key, workload)))
    await settleInInbox(sql, project.key, workload, MERGED_IN_GAP, true);
  return publishWorkload(sql, workload, project.key);
}

async function findMerges(
  sql: Sql,
  { foundAt }: Project,
  branch: Branch,
  commits: LoggedCommit[],
): Promise<Explanation['merges']> {
  if (commits.length === 0) return new Map();
  await giveWay();
  const oldest = commits.reduce((time, { date }) => Math.min(time, date.getTime()), Date.now());
  // After a force-push the commits may reach back to before the project's history began.
  const since = new Date(Math.max(oldest, foundAt?.getTime() ?? 0) - CLOCK_SLACK_MS);
  const merged = byMergeCommit(await branch.github.mergedInto(branch.name, since, commits));
  const former = merged.size < commits.length && (await formerName(sql, branch));
  return former
    ? new Map([...byMergeCommit(await branch.github.mergedInto(former, since, commits)), ...merged])
    : merged;
}

/** What a default branch was called before a rename. A merged pull request keeps that name as its base. */
async function formerName(sql: Sql, { repository, name, github }: Branch): Promise<string | undefined> {
  if (name !== repository.defaultBranch) return undefined;
  const { formerDefaultBranch: former } = (await getRepository(sql, repository.id)).scan;
  return former && !(await github.remote.branches()).has(former) ? former : undefined;
}
