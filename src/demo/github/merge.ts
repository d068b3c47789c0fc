import { NO_COMMIT } from './git/refs.ts';
import { type Draft, type Identity, identityOf, writeCommits } from './git/write-commits.ts';
import { type HostedRepository, MAINTAINER, type PullRequest } from './model.ts';

export type MergeMethod = 'squash' | 'merge' | 'rebase';

interface Merging {
  pull: PullRequest;
  /** The pull request's own. */
  commits: Draft[];
  /** The tip of the base branch. */
  tip: string;
}

const GITHUB: Identity = { name: 'GitHub', email: 'noreply@github.com' };

/** The commits that each method adds to the base branch. The last becomes its tip. */
const METHODS: Record<MergeMethod, (merging: Merging, owner: string) => Draft[]> = {
  squash: ({ pull, commits, tip }) => {
    const list = commits.length > 1 ? commits.map(({ message }) => `* ${message}`) : [];
    const message = [`${pull.title} (#${pull.number})`, ...list].join('\n\n');
    return [
      { message, author: identityOf(pull.author), committer: GITHUB, parents: [tip], changes: changesOf(commits) },
    ];
  },
  merge: ({ pull, commits, tip }, owner) => {
    const message = `Merge pull request #${pull.number} from ${owner}/${pull.head.ref}\n\n${pull.title}`;
    const parents = [tip, pull.head.sha];
    return [{ message, author: identityOf(MAINTAINER), committer: GITHUB, parents, changes: changesOf(commits) }];
  },
  // GitHub rewrites the commits even when it could fast-forward, so their ids differ from the pull request's.
  rebase: ({ commits, tip }) =>
    commits.map((commit, index) => ({ ...commit, committer: GITHUB, parents: [index === 0 ? tip : index - 1] })),
};

/**
 * Writes the commits that merge a pull request, and returns the last. No ref moves. Nothing conflicts: a file that
 * both sides have changed ends as the pull request has it.
 */
export async function writeMerge(
  repository: HostedRepository,
  merging: Merging,
  method: MergeMethod = 'squash',
): Promise<string> {
  const owner = merging.pull.isFork ? merging.pull.author : repository.owner;
  return (await writeCommits(repository.gitDir, METHODS[method](merging, owner))).at(-1) ?? NO_COMMIT;
}

function changesOf(commits: Draft[]): Draft['changes'] {
  return commits.flatMap(({ changes }) => changes);
}
