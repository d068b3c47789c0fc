import { readIfFit } from '../../config/read-if-fit.ts';
import { sha256Of } from '../../lib/sha256.ts';
import { releaseAsIn } from '../../release/changes/candidate.ts';
import { Ownership } from '../../release/changes/ownership.ts';
import type { Component } from '../../release/component.ts';
import { manifestsOf } from '../../release/manifests/components.ts';
import { isSameVersion } from '../../release/manifests/version-file.ts';
import type { NamedVersion, ProposalRecord } from '../../release/proposals/record.ts';
import { isCarried, readProposalRecord } from '../../release/proposals/record.ts';
import { versionIn } from '../../release/versions/version-file.ts';
import type { LoggedCommit } from '../../services/git/commits.ts';
import { diffTrees, readFile } from '../../services/git/objects.ts';
import type { GitRepository } from '../../services/git/repository.ts';
import type { GitBranch } from '../git/branch.ts';

/** What the branch of a release pull request holds. */
export interface Proposal {
  head: string;
  /** Our commit, unless the branch has none that is still to be merged. */
  ours: (LoggedCommit & { record: ProposalRecord }) | undefined;
  /** What people have committed, oldest first. A merge that only brings the branch up to date is none of that. */
  theirs: LoggedCommit[];
}

/** `commits` are those that the release branch lacks, parents first. */
export function proposalOf(head: string, commits: LoggedCommit[]): Proposal {
  const plain = commits.filter(({ parents }) => parents.length === 1);
  const [ours] = plain.flatMap((commit) => {
    const record = readProposalRecord(commit.message);
    return record ? { ...commit, record } : [];
  });
  return { head, ours, theirs: plain.filter(({ id }) => id !== ours?.id) };
}

/** A branch that was squashed or rebased still has its commits. Those up to `merged` are done with. */
export async function fetchProposal(git: GitBranch, head: string, base: string, merged?: string): Promise<Proposal> {
  if (head === merged) return proposalOf(head, []);
  if (!(await git.clone.objects.read(head))) await git.clone.fetchCommit(head);
  const commits = await git.commitsIn({ tips: [head], not: [base] });
  return proposalOf(head, commits.slice(commits.findIndex(({ id }) => id === merged) + 1));
}

/** For `ProposalRecord.edits`. The lines around an edit are left out, since a rebase may change them. */
export async function digestOfEdits(clone: GitRepository, from: string, to: string): Promise<string> {
  const lines = (await diffTrees(clone, from, to)).toString('latin1').split('\n');
  const edits = lines.filter((line) => /^[+-]/.test(line)).sort();
  return sha256Of(edits.join('\n')).slice(0, 16);
}

/** The versions that people have set, by the component's path: before the last rebuild, or in a commit since. */
export async function namedVersions(
  git: GitBranch,
  { head, ours, theirs }: Proposal,
  components: Component[],
): Promise<Map<string, NamedVersion>> {
  const named = new Map(ours?.record.named);
  const fresh = theirs.filter(({ message }) => !isCarried(message));
  if (!ours || fresh.length === 0) return named;
  const { base: since, releases } = ours.record;
  const proposed = components.filter((component) => releases.some(({ path }) => path === component.path));
  for (const { id, message } of fresh) {
    const version = releaseAsIn(message);
    if (version) for (const path of await ownersOf(git, id, proposed)) named.set(path, { version, since });
  }
  const edited = new Set(await git.clone.changedPaths([ours.id, head]));
  for (const component of proposed) {
    const offered = releases.filter(({ path }) => path === component.path).map(({ version }) => version);
    for (const file of manifestsOf(component).filter((path) => edited.has(path))) {
      const version = await versionSetIn(git.clone, file, { from: ours.id, to: head, offered });
      if (version === undefined) continue;
      named.set(component.path, { version, since });
      break;
    }
  }
  return named;
}

/** What a file states at `to`, if at `from` it stated one of the `offered` versions and now no longer does. */
export async function versionSetIn(
  clone: GitRepository,
  file: string,
  { from, to, offered }: { from: string; to: string; offered: string[] },
): Promise<string | undefined> {
  const statedAt = async (commit: string): Promise<string> =>
    versionIn(file, await readIfFit(async (path) => (await readFile(clone, commit, path))?.bytes, file)) ?? '';
  const [was, now] = [await statedAt(from), await statedAt(to)];
  return offered.some((version) => isSameVersion(version, was)) && now !== was ? now : undefined;
}

/** A commit that touches none of the components, such as an empty one, is meant for them all. */
async function ownersOf(git: GitBranch, commit: string, components: Component[]): Promise<Iterable<string>> {
  const ownership = new Ownership(components);
  const owners = ownership.ownersOf(await git.clone.changedPaths([commit]));
  return owners.size > 0 ? owners : ownership.ownersOf([]);
}

/** Nothing where versions are only tags. */
export async function versionAt(
  git: Pick<GitBranch, 'filesAt'>,
  commit: string,
  { versionFrom, versionFile }: Component,
): Promise<string | undefined> {
  return versionFrom === 'file' ? versionIn(versionFile, await readIfFit(git.filesAt(commit), versionFile)) : undefined;
}
