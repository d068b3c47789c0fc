import { measureDiff } from './git/history.ts';
import { NO_COMMIT } from './git/refs.ts';
import { type Draft, type Files, type Identity, identityOf, writeCommits } from './git/write-commits.ts';
import { type HostedRepository, MAINTAINER, type PullRequest, type Site } from './model.ts';

export interface MergeOptions {
  title: string;
  number?: number;
  body?: string;
  author?: string;
  labels?: string[];
  base?: string;
  /** The changes of a pull request with one commit. With neither this nor `commits`, it adds a file of its own. */
  files?: Files;
  /** The changes of each commit of a pull request with several. */
  commits?: Files[];
  method?: 'squash' | 'merge' | 'rebase';
  /** With `false`, the merge's webhooks are lost. */
  deliver?: boolean;
}

/** A pull request's own commits, which are the first drafts written, and what merging them needs to know. */
interface Proposal {
  number: number;
  title: string;
  author: Identity;
  headName: string;
  tip: string;
  commits: Draft[];
}

const GITHUB: Identity = { name: 'GitHub', email: 'noreply@github.com' };

/** The commits that each method adds to the base branch. The last becomes its tip. */
const METHODS: Record<NonNullable<MergeOptions['method']>, (proposal: Proposal) => Draft[]> = {
  squash: ({ number, title, author, tip, commits }) => {
    const list = commits.length > 1 ? commits.map(({ message }) => `* ${message}`) : [];
    const message = [`${title} (#${number})`, ...list].join('\n\n');
    return [{ message, author, committer: GITHUB, parents: [tip], changes: changesOf(commits) }];
  },
  merge: ({ number, title, headName, tip, commits }) => {
    const message = `Merge pull request #${number} from ${headName}\n\n${title}`;
    const parents = [tip, commits.length - 1];
    return [{ message, author: identityOf(MAINTAINER), committer: GITHUB, parents, changes: changesOf(commits) }];
  },
  // GitHub rewrites the commits even when it could fast-forward, so their ids differ from the pull request's.
  rebase: ({ tip, commits }) =>
    commits.map((commit, index) => {
      return { ...commit, committer: GITHUB, parents: [index === 0 ? tip : commits.length + index - 1] };
    }),
};

/** Writes the commits of a pull request that branches from `base`, and those that merge it. No ref moves. */
export async function writePullRequest(
  site: Site,
  repository: HostedRepository,
  base: PullRequest['base'],
  options: MergeOptions,
): Promise<PullRequest> {
  const { title, author = 'contributor', labels = [], body = null, method = 'squash' } = options;
  const number = chooseNumber(repository, options.number);
  const branch = `change-${number}`;
  const identity = identityOf(author);
  const changes = options.commits ?? [options.files ?? { [`changes/${number}.txt`]: `${title}\n` }];
  const commits = branchCommits(title, identity, base.sha, changes);
  const proposal = {
    number,
    title,
    author: identity,
    headName: `${repository.owner}/${branch}`,
    tip: base.sha,
    commits,
  };

  const ids = await writeCommits(repository.gitDir, [...commits, ...METHODS[method](proposal)]);
  const head = { ref: branch, sha: ids[commits.length - 1] ?? NO_COMMIT };
  const size = await measureDiff(repository.gitDir, base.sha, head.sha);
  const outcome = { commitCount: commits.length, size, mergeCommit: ids.at(-1) ?? NO_COMMIT, mergedAt: new Date() };
  return { id: site.nextId(), number, title, body, author, labels, base, head, ...outcome };
}

function chooseNumber({ fullName, pullRequests }: HostedRepository, wanted?: number): number {
  const number = wanted ?? Math.max(0, ...pullRequests.keys()) + 1;
  if (pullRequests.has(number)) throw new Error(`${fullName} already has a pull request #${number}`);
  return number;
}

function branchCommits(title: string, author: Identity, tip: string, changes: Files[]): Draft[] {
  if (changes.length === 0) throw new Error('A pull request needs at least one commit');
  return changes.map((files, index) => ({
    message: changes.length === 1 ? title : `${title}, part ${index + 1}`,
    author,
    committer: author,
    parents: [index === 0 ? tip : index - 1],
    changes: [files],
  }));
}

function changesOf(commits: Draft[]): Files[] {
  return commits.flatMap(({ changes }) => changes);
}
