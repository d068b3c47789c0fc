import { isBotCommit } from '../../release/repositories/commit-message.ts';
import type { Merge, MergedPullRequest } from '../../release/repositories/pull-request.ts';
import type { LoggedCommit } from '../../services/git/commits.ts';
import type { GitBranch } from './branch.ts';

/** GitHub rebases no pull request that has more commits than this. */
export const MOST_REBASED = 100;

/** Several steps of a run ask about the same merge, and the answer may cost a request. */
const known = new WeakMap<Merge, string | undefined>();

/**
 * The branch's tip just before the merge. That is the merge commit's first parent, except after a rebase, which adds
 * several commits. GitHub does not say how it merged, but a rebase keeps the commits' messages.
 */
export async function commitBefore(
  branch: GitBranch,
  { number, merge }: MergedPullRequest,
): Promise<string | undefined> {
  if (!known.has(merge)) known.set(merge, (await firstCommitOf(branch, number, merge))?.parents[0]);
  return known.get(merge);
}

async function firstCommitOf(
  { clone, forge }: GitBranch,
  number: number,
  merge: Merge,
): Promise<LoggedCommit | undefined> {
  const most = Math.min(merge.commitCount || MOST_REBASED, MOST_REBASED);
  const couldBeRebased = (commit: LoggedCommit | undefined): boolean =>
    commit?.parents.length === 1 && !isBotCommit(commit);
  const [last, previous] = await clone.line({ tip: merge.commit, most: Math.min(most, 2) });
  if (!last || !couldBeRebased(last) || !couldBeRebased(previous)) return last;

  const messages = (await forge.commitMessages(number)).map((message) => message.trim());
  let first = last;
  for (const commit of await clone.line({ tip: merge.commit, most })) {
    const position = messages.lastIndexOf(commit.message.trim());
    if (position < 0 || !couldBeRebased(commit)) break;
    messages.length = position;
    first = commit;
  }
  return first;
}
