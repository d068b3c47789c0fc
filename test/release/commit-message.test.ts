import { expect, test } from 'vitest';
import { commitMessage, isBotCommit, withParent } from '../../src/release/repositories/commit-message.ts';

const plain = commitMessage('Bump', { workload: 'merged:1', subscription: 'merges', version: '1.0.1' });
const byGitHub = (message, parent) => ({ committerEmail: 'noreply@github.com', parents: [parent], message });

test("a commit that GitHub made is the bot's only on the parent and for the purpose that it names", () => {
  const [release, proposal] = [withParent(plain, 'release', ['a']), withParent(plain, 'proposal', ['a'])];
  expect(isBotCommit(byGitHub(release, 'a'))).toBe(true);
  expect(isBotCommit(byGitHub(proposal, 'a'), 'proposal')).toBe(true);
  const squashes = [byGitHub(plain, 'a'), byGitHub(release, 'b'), byGitHub(proposal, 'a')];
  expect(squashes.filter((commit) => isBotCommit(commit))).toEqual([]);
});
