import { LastingFault, PassingFault } from '../../lib/faults.ts';
import { REMEDIES } from '../../release/repositories/protection.ts';
import { withRetries } from '../retries.ts';
import { type Clone, CloneDiscarded } from './clone.ts';
import { GitError } from './command.ts';
import type { Remote } from './remote.ts';

export interface Destination {
  branch: string;
  /** The tip that the commit was made on. Empty for a branch that must not exist yet. */
  base: string;
}

export interface Push extends Destination {
  commit: string;
  tag?: { name: string; object: string } | undefined;
}

/** The branch is no longer where it was fetched. Our own push may be what moved it, if only the reply was lost. */
export class BranchMoved extends PassingFault {
  override name = 'BranchMoved';

  constructor(branch: string) {
    super(`${branch} moved while the run worked on it.`);
  }
}

/** Pushes the commit and its tag, both or neither, and only onto `base`. */
export async function push(clone: Clone, wanted: Push): Promise<void> {
  const { branch, base, commit, tag } = wanted;
  const { remote } = clone;
  const head = `refs/heads/${branch}`;
  const refs = { [head]: commit, ...(tag && { [`refs/tags/${tag.name}`]: tag.object }) };
  // The lease forces nothing, as the commit descends from base. It stops a plain fast-forward from bringing back
  // commits that someone has just force-pushed away, or a branch that was just deleted.
  const flags = ['--atomic', '--porcelain', `--force-with-lease=${head}:${base}`];
  const refspecs = Object.entries(refs).map(([ref, id]) => `${id}:${ref}`);
  const send = async (): Promise<void> => {
    try {
      const args = ['push', ...flags, '--', remote.url, ...refspecs];
      await clone.watchForDamage(remote.git(args, { env: { GIT_DIR: clone.directory } }));
    } catch (error) {
      throw error instanceof GitError ? await diagnose(remote, wanted, error) : error;
    }
  };
  await withRetries(send, (fault) => !(fault instanceof BranchMoved || fault instanceof CloneDiscarded));
  await clone.noteRefs(refs);
}

export async function requireUnmoved(remote: Remote, { branch, base }: Destination): Promise<void> {
  if (((await remote.branches()).get(branch) ?? '') !== base) throw new BranchMoved(branch);
}

/** Refuses a tag that the remote has on any commit but this one. */
export async function requireFreeTag(remote: Remote, name: string, commit: string): Promise<void> {
  const tagged = (await remote.tags()).get(name) ?? commit;
  if (tagged === commit) return;
  throw new LastingFault(
    `The tag ${name} already exists, on commit ${tagged}, and a tag is never moved. ` +
      'Delete the tag or raise the version in the version file, then retry the run.',
  );
}

export function pushRefused(branch: string, remedy: string, words: string): LastingFault {
  return new LastingFault(`GitHub refused the push to ${branch}. ${remedy}, then retry the run.\n${words}`.trim());
}

/** Asks the remote what it holds, which says more than the wording of its refusal does. */
async function diagnose(remote: Remote, wanted: Push, error: GitError): Promise<unknown> {
  const fault = remote.toFault(error);
  await requireUnmoved(remote, wanted);
  if (wanted.tag) await requireFreeTag(remote, wanted.tag.name, wanted.commit);
  return refusal(wanted.branch, error) ?? fault;
}

function refusal(branch: string, { stdout, stderr }: GitError): LastingFault | undefined {
  const said = [...stderr.matchAll(/^remote:[ \t]*(\S(?:.*\S)?)/gm)].map(([, line]) => line).join('\n');
  const bypass = (said.includes('GH013') && REMEDIES.ruleset) || (said.includes('GH006') && REMEDIES.classic);
  const wantsSignature = /(verified|valid) signature|signed commit/i.test(said);
  if (bypass) return pushRefused(branch, wantsSignature ? `${bypass}. ${REMEDIES.signatures}` : bypass, said);
  const [, declined] = /\[remote rejected\] \((.*(?:declined|refusing to allow).*)\)/.exec(stdout) ?? [];
  return declined ? pushRefused(branch, 'Lift the restriction that it names', `${declined}\n${said}`) : undefined;
}
