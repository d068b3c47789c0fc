import { type Commit, readCommits } from '../../../src/demo/github/git/history.ts';
import { gitText } from '../../../src/demo/github/git/run.ts';
import type { Draft, StoredFile } from '../../../src/demo/github/git/write-commits.ts';

/** GitHub greys out the button. */
export class MergeConflict extends Error {
  override name = 'MergeConflict';
}

/** What a merge of `theirs` changes in `ours`. */
export async function mergedChanges(gitDir: string, ours: string, theirs: string): Promise<StoredFile[]> {
  return changesBetween(gitDir, ours, await mergeTrees(gitDir, ours, theirs));
}

/** The commits that `head` has and `base` has not, oldest first and without merges. */
export function ownCommits(gitDir: string, base: string, head: string): Promise<Commit[]> {
  return readCommits(gitDir, ['--no-merges', `${base}..${head}`]);
}

/** Each of the head's own commits, as it applies after those before it. One that changes nothing there is dropped. */
export async function rebasedDrafts(gitDir: string, base: string, head: string): Promise<Draft[]> {
  const drafts: Draft[] = [];
  let tree = `${base}^{tree}`;
  for (const { sha, message, author, committer } of await ownCommits(gitDir, base, head)) {
    // Before git 2.40, merge-tree cannot be told the merge base. So the files so far become a sibling of the commit.
    const sibling = await gitText(gitDir, ['commit-tree', '-p', `${sha}^`, '-m', 'Rebase', tree]);
    tree = await mergeTrees(gitDir, sibling, sha);
    const changes = await changesBetween(gitDir, sibling, tree);
    const parents = [drafts.length === 0 ? base : drafts.length - 1];
    if (changes.length > 0) drafts.push({ message, author, committer, parents, changes: [changes] });
  }
  if (drafts.length === 0) throw new MergeConflict('This branch cannot be rebased: it has nothing that its base lacks');
  return drafts;
}

function mergeTrees(gitDir: string, ours: string, theirs: string): Promise<string> {
  return gitText(gitDir, ['merge-tree', '--write-tree', ours, theirs]).catch((error: Error) => {
    const isConflict = error.cause?.status === 1;
    throw isConflict ? new MergeConflict('This branch has conflicts that must be resolved') : error;
  });
}

async function changesBetween(gitDir: string, from: string, to: string): Promise<StoredFile[]> {
  const raw = await gitText(gitDir, ['diff-tree', '-r', '-z', '--no-renames', from, to]);
  const entries = raw.matchAll(/:\d+ (\d+) \w+ (\w+) \w\0([^\0]+)\0/g);
  return [...entries].map(([, mode = '', blob = '', path = '']) => ({ path, mode, blob }));
}
