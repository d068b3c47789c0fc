import { CONFIG_PATH } from '../config/load.ts';
import { BOT_EMAIL, readTrailers, type Trailers } from '../release/commit-message.ts';
import type { PullRequest } from '../release/workload.ts';
import type { LoggedCommit } from '../services/git/clone.ts';
import type { Project } from '../store/projects.ts';
import type { Run } from '../store/runs.ts';
import type { Branch } from './branch.ts';
import { readIfFit } from './reading.ts';

// Questions that the branch's history answers.

const DAY_MS = 86_400_000;

/** GitHub rebases no pull request that has more commits than this. */
const MOST_REBASED = 100;

export type BotCommit = LoggedCommit & { trailers: Trailers };

/** The commits that the bot has already made for this run's workload, under any subscription. */
export async function findBotCommits(branch: Branch, tip: string, run: Run): Promise<BotCommit[]> {
  const after = run.workload.pullRequest?.mergeCommit ?? run.base;
  const bound = after ? `^${after}` : `--since=${new Date(run.createdAt.getTime() - DAY_MS).toISOString()}`;
  const commits = await branch.clone.log([
    '--ignore-missing',
    '--fixed-strings',
    `--grep=${run.workload.key}`,
    tip,
    bound,
  ]);
  return commits.flatMap((commit) => {
    const trailers = readTrailers(commit.message);
    return commit.committerEmail === BOT_EMAIL && trailers?.workload === run.workload.key
      ? [{ ...commit, trailers }]
      : [];
  });
}

/** What one merge did to the branch. */
export class Merge {
  readonly #branch: Branch;
  readonly #pullRequest: PullRequest;
  readonly #changes = new Map<string, Promise<Change>>();
  #before: Promise<string | undefined> | undefined;

  constructor(branch: Branch, pullRequest: PullRequest) {
    this.#branch = branch;
    this.#pullRequest = pullRequest;
  }

  /** The file as the merge left it, if the pull request changed it. */
  async changedFile(path: string): Promise<Uint8Array | undefined> {
    const { before, after } = await this.#change(path);
    return before && after && Buffer.compare(before, after) === 0 ? undefined : after;
  }

  /** A project's history begins when it is first found, or with the merge that added its config. */
  async predates({ foundAt, foundCommit }: Project): Promise<boolean> {
    const { mergeCommit, mergedAt } = this.#pullRequest;
    if (!foundAt || !foundCommit || !(await this.#branch.clone.isAncestor(mergeCommit, foundCommit))) return false;
    const config = await this.#change(CONFIG_PATH);
    // GitHub's times are whole seconds. A merge made while we were looking for the project counts as after that.
    const mergedEarlier = Date.parse(mergedAt) + 1000 <= foundAt.getTime();
    return !config.after || (mergedEarlier && config.before !== undefined);
  }

  #change(path: string): Promise<Change> {
    const change = this.#changes.get(path) ?? this.#readChange(path);
    this.#changes.set(path, change);
    return change;
  }

  async #readChange(path: string): Promise<Change> {
    this.#before ??= commitBefore(this.#branch, this.#pullRequest);
    const commits = [await this.#before, this.#pullRequest.mergeCommit];
    const [before, after] = await Promise.all(
      commits.map((id) => (id ? readIfFit(this.#branch.filesAt(id), path) : undefined)),
    );
    return { before, after };
  }
}

interface Change {
  before: Uint8Array | undefined;
  after: Uint8Array | undefined;
}

/**
 * The branch's tip just before the merge. That is the merge commit's first parent, except after a rebase, which adds
 * several commits. GitHub does not say how it merged, but a rebase keeps the commits' messages.
 */
async function commitBefore(branch: Branch, pullRequest: PullRequest): Promise<string | undefined> {
  const most = Math.min(pullRequest.commitCount || MOST_REBASED, MOST_REBASED);
  const [last, ...earlier] = await branch.clone.log(['--first-parent', `--max-count=${most}`, pullRequest.mergeCommit]);
  const couldBeRebased = (commit: LoggedCommit | undefined): boolean =>
    commit?.parents.length === 1 && commit.committerEmail !== BOT_EMAIL;
  if (!last || !couldBeRebased(last) || !couldBeRebased(earlier[0])) return last?.parents[0];

  const messages = (await branch.github.commitMessages(pullRequest.number)).map((message) => message.trim());
  let first = last;
  for (const commit of [last, ...earlier]) {
    const position = messages.lastIndexOf(commit.message.trim());
    if (position < 0 || !couldBeRebased(commit)) break;
    messages.length = position;
    first = commit;
  }
  return first.parents[0];
}
