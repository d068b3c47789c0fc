import type { FileChange } from '../actions/action.ts';
import { CONFIG_PATHS } from '../config/load.ts';
import { readIfFit } from '../config/read-if-fit.ts';
import type { Branch } from '../features/projects/branch.ts';
import { DAY_MS } from '../lib/duration.ts';
import {
  BOT_EMAIL,
  isBotCommit,
  type Purpose,
  readTrailers,
  type Trailers,
} from '../release/repositories/commit-message.ts';
import { isMergedInto, type MergedPullRequest, wasMergedBefore } from '../release/repositories/pull-request.ts';
import type { Workload } from '../release/workloads/workload.ts';
import type { LoggedCommit } from '../services/git/commits.ts';
import type { Project } from '../store/projects.ts';
import type { Run } from '../store/runs.ts';

// Questions that the branch's history answers.

/** GitHub rebases no pull request that has more commits than this. */
const MOST_REBASED = 100;

export type BotCommit = LoggedCommit & { trailers: Trailers };

/** The workload's pull requests that were merged into this branch. */
export function mergesInto({ repository, name }: Branch, { pullRequests }: Workload): MergedPullRequest[] {
  return pullRequests.filter((pullRequest) => isMergedInto(pullRequest, repository.id, name));
}

/** The commits that the bot has already made for this run's workload, under any subscription. */
export async function findBotCommits(branch: Branch, tip: string, run: Run, purpose?: Purpose): Promise<BotCommit[]> {
  const { key } = run.workload;
  const after = mergesInto(branch, run.workload)[0]?.merge.commit ?? run.base;
  // Where the history since is one line, it has no commit that the walk has not seen.
  const line = after ? await branch.clone.walker.walk({ tip, base: after }) : undefined;
  if (line?.every(({ parents, message }) => parents.length === 1 && !message.includes(key))) return [];
  const bound = after ? `^${after}` : `--since=${new Date(run.createdAt.getTime() - DAY_MS).toISOString()}`;
  const selection = ['--ignore-missing', '--fixed-strings', `--grep=${key}`, tip, bound];
  const claimed = (await branch.clone.log(selection)).flatMap((commit) => {
    const trailers = readTrailers(commit.message);
    const namesKey = trailers?.workload === key || trailers?.includes?.includes(key);
    return trailers && namesKey && isBotCommit(commit, purpose) ? [{ ...commit, trailers }] : [];
  });
  return claimed.length === 0 || purpose === 'proposal' ? claimed : pushedAmong(branch, tip, claimed, selection);
}

/**
 * A merge commit brings in a pull request's commits with whatever committer and message their author chose. The bot's
 * own are on the branch's line of first parents, or have their tag if someone's `git pull` has moved them off that.
 */
async function pushedAmong(
  branch: Branch,
  tip: string,
  commits: BotCommit[],
  selection: string[],
): Promise<BotCommit[]> {
  const { clone } = branch;
  const onLine = new Set((await clone.log(['--first-parent', ...selection])).map(({ id }) => id));
  const isPushed = async (commit: BotCommit): Promise<boolean> => {
    if (onLine.has(commit.id) && commit.committerEmail === BOT_EMAIL) return true;
    if (await clone.git(['tag', '--points-at', commit.id])) return true;
    return onLine.has(commit.id) && !(await cameByPullRequest(branch, tip, commit));
  };
  const pushed: BotCommit[] = [];
  for (const commit of commits) if (await isPushed(commit)) pushed.push(commit);
  return pushed;
}

/**
 * A squash or a rebase puts an author's message on the line of first parents, and that can name its parent as well as
 * the bot's does. Only GitHub can tell them apart: such a commit is a merge's last, or one of the next merge's own.
 */
async function cameByPullRequest({ clone, github, name }: Branch, tip: string, commit: LoggedCommit): Promise<boolean> {
  const line = (await clone.line({ tip, base: commit.parents[0] })).reverse().slice(0, MOST_REBASED);
  const ids = line.map(({ id }) => id);
  const merged = await github.mergedInto(name, new Date(commit.date.getTime() - DAY_MS), ids);
  const numbers = new Map(merged.map(({ merge, number }) => [merge?.commit, number]));
  const end = ids.findIndex((id) => numbers.has(id));
  const number = numbers.get(ids[end]);
  if (number === undefined) return false;
  if (end === 0) return true;
  const messages = (await github.commitMessages(number)).map((message) => message.trim());
  return line.slice(0, end + 1).every(({ message }) => messages.includes(message.trim()));
}

/** What scripts have pushed since `base`, oldest first. They commit as the bot, but with no trailers. */
export async function findScriptCommits(branch: Branch, base: string | null): Promise<LoggedCommit[]> {
  const since = await branch.clone.log(['--reverse', '--ignore-missing', await branch.tip(), `^${base}`]);
  return since.filter((commit) => isBotCommit(commit) && !readTrailers(commit.message));
}

/** What one merge did to the branch. */
export class Landing {
  readonly #branch: Branch;
  readonly #pullRequest: MergedPullRequest;
  #before: Promise<string | undefined> | undefined;

  constructor(branch: Branch, pullRequest: MergedPullRequest) {
    this.#branch = branch;
    this.#pullRequest = pullRequest;
  }

  async change(path: string): Promise<Partial<FileChange>> {
    const [before, after] = await Promise.all(
      (await this.#ends()).map((commit) => (commit ? readIfFit(this.#branch.filesAt(commit), path) : undefined)),
    );
    return { before, after };
  }

  async changedPaths(): Promise<string[]> {
    return this.#branch.clone.changedPaths((await this.#ends()).filter((commit) => commit !== undefined));
  }

  /** A project's history begins when it is first found, or with the merge that added its config. */
  async predates({ foundAt, foundCommit }: Project): Promise<boolean> {
    const { commit } = this.#pullRequest.merge;
    if (!foundAt || !foundCommit) return false;
    // A merge made while we were looking for the project counts as after that.
    const mergedEarlier = wasMergedBefore(this.#pullRequest, foundAt);
    if (!mergedEarlier && (await this.#hasConfigAt(commit))) return false;
    if (!(await this.#branch.clone.isAncestor(commit, foundCommit))) return false;
    return !(await this.#hasConfigAt(commit)) || this.#hasConfigAt((await this.#ends())[0]);
  }

  async #hasConfigAt(commit: string | undefined): Promise<boolean> {
    if (!commit) return false;
    const configs = await Promise.all(CONFIG_PATHS.map((path) => readIfFit(this.#branch.filesAt(commit), path)));
    return configs.some(Boolean);
  }

  async #ends(): Promise<[before: string | undefined, after: string]> {
    this.#before ??= commitBefore(this.#branch, this.#pullRequest);
    return [await this.#before, this.#pullRequest.merge.commit];
  }
}

/**
 * The branch's tip just before the merge. That is the merge commit's first parent, except after a rebase, which adds
 * several commits. GitHub does not say how it merged, but a rebase keeps the commits' messages.
 */
async function commitBefore(branch: Branch, { number, merge }: MergedPullRequest): Promise<string | undefined> {
  const most = Math.min(merge.commitCount || MOST_REBASED, MOST_REBASED);
  const couldBeRebased = (commit: LoggedCommit | undefined): boolean =>
    commit?.parents.length === 1 && !isBotCommit(commit);
  const [last, previous] = await branch.clone.line({ tip: merge.commit, most: Math.min(most, 2) });
  if (!last || !couldBeRebased(last) || !couldBeRebased(previous)) return last?.parents[0];

  const messages = (await branch.github.commitMessages(number)).map((message) => message.trim());
  let first = last;
  for (const commit of await branch.clone.line({ tip: merge.commit, most })) {
    const position = messages.lastIndexOf(commit.message.trim());
    if (position < 0 || !couldBeRebased(commit)) break;
    messages.length = position;
    first = commit;
  }
  return first.parents[0];
}
