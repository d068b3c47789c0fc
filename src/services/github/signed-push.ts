import { LastingFault } from '../../lib/faults.ts';
import { REMEDIES } from '../../release/repositories/protection.ts';
import type { Clone } from '../git/clone.ts';
import { BranchMoved, type Destination, pushRefused, requireFreeTag, requireUnmoved } from '../git/push.ts';
import type { Remote } from '../git/remote.ts';
import { requireTagName } from '../git/writing.ts';
import { type Api, branchPath } from './api.ts';
import { type CommitDraft, createCommit, createTagObject, type TagDraft } from './git-data.ts';

export interface SignedPush extends Destination, CommitDraft {
  tag?: TagDraft | undefined;
}

/**
 * Has GitHub make and sign the commit, and returns its id. The API moves one ref at a time, so the branch goes first:
 * a commit that lacks its tag can be found and tagged, while the tag of a commit that lost a race would be a stray.
 */
export async function pushSigned(api: Api, clone: Clone, wanted: SignedPush): Promise<string> {
  const { remote } = clone;
  const { branch, tag } = wanted;
  if (tag) await requireTagName(clone, tag.name);
  const commit = await createCommit(api, clone, wanted);
  // The API has no lease, and its fast-forward would bring back commits that were just force-pushed away.
  await requireUnmoved(remote, wanted);
  if (tag) await requireFreeTag(remote, tag.name, commit);
  await moveBranch(api, wanted, commit).catch((fault: unknown) => diagnose(remote, wanted, commit, fault));
  if (tag) await ensureTag(api, remote, tag, commit);
  await clone.fetch(branch);
  return commit;
}

/** Gives a commit that is on the branch its annotated tag, unless it has it. */
export async function ensureTag(api: Api, remote: Remote, tag: TagDraft, commit: string): Promise<void> {
  const sha = await createTagObject(api, tag, commit);
  try {
    await api.octokit.git.createRef({ ...api.name, ref: `refs/tags/${tag.name}`, sha });
  } catch (fault) {
    if (!(fault instanceof LastingFault)) throw fault;
    const tagged = (await remote.tags()).get(tag.name);
    if (tagged === commit) return;
    const obstacle = tagged
      ? `already exists, on commit ${tagged}, and a tag is never moved. Delete it, then retry the run.`
      : `was refused. Let the App bypass the rules for tags, then retry the run.\n${fault.message}`;
    throw new LastingFault(`Commit ${commit} is on the branch, but its tag ${tag.name} ${obstacle}`);
  }
}

async function moveBranch({ octokit, name }: Api, { branch, base }: Destination, sha: string): Promise<void> {
  if (base) await octokit.request(`PATCH ${branchPath(branch)}`, { ...name, sha, force: false });
  else await octokit.git.createRef({ ...name, ref: `refs/heads/${branch}`, sha });
}

/** Returns only if the branch did move to the commit, and what was refused was a repeat after a lost reply. */
async function diagnose(remote: Remote, { branch, base }: Destination, commit: string, fault: unknown): Promise<void> {
  if (!(fault instanceof LastingFault)) throw fault;
  const { message } = fault;
  const tip = (await remote.branches()).get(branch) ?? '';
  if (tip === commit) return;
  if (tip !== base || /not a fast.forward/i.test(message)) throw new BranchMoved(branch);
  if (/rule violation|GH013/i.test(message)) throw pushRefused(branch, REMEDIES.ruleset, message);
  if (/protected|pull request|status check|GH006/i.test(message)) throw pushRefused(branch, REMEDIES.classic, message);
  throw fault;
}
