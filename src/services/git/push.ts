import { LastingFault, PassingFault } from '../../release/faults.ts';
import type { Clone } from './clone.ts';
import { GitError } from './command.ts';

export interface Push {
  branch: string;
  /** The tip that the commit was made on. Empty for a branch that must not exist yet. */
  base: string;
  commit: string;
  tag?: { name: string; object: string } | undefined;
}

/** The branch is no longer where it was fetched. Our own push may be what moved it, if only the reply was lost. */
export class BranchMoved extends PassingFault {
  override name = 'BranchMoved';
}

/** Pushes the commit and its tag, both or neither, and only onto `base`. */
export async function push(clone: Clone, { branch, base, commit, tag }: Push): Promise<void> {
  const head = `refs/heads/${branch}`;
  const refs = { [head]: commit, ...(tag && { [`refs/tags/${tag.name}`]: tag.object }) };
  // The lease forces nothing, as the commit descends from base. It stops a plain fast-forward from bringing back
  // commits that someone has just force-pushed away, or a branch that was just deleted.
  const flags = ['--atomic', '--porcelain', `--force-with-lease=${head}:${base}`];
  const refspecs = Object.entries(refs).map(([ref, id]) => `${id}:${ref}`);
  try {
    await clone.remote.git(['push', ...flags, '--', clone.remote.url, ...refspecs], {
      env: { GIT_DIR: clone.directory },
    });
  } catch (error) {
    throw error instanceof GitError ? await diagnose(clone, { branch, base, commit, tag }, error) : error;
  }
  await clone.noteRefs(refs);
}

/** Asks the remote what it holds, which says more than the wording of its refusal does. */
async function diagnose({ remote }: Clone, { branch, base, tag }: Push, error: GitError): Promise<unknown> {
  const fault = remote.toFault(error);
  if (((await remote.branches()).get(branch) ?? '') !== base)
    return new BranchMoved(`${branch} moved while the run worked on it.`);
  const tagged = tag && (await remote.tags()).get(tag.name);
  if (tagged) {
    return new LastingFault(
      `The tag ${tag.name} already exists, on commit ${tagged}, and a tag is never moved. ` +
        'Delete the tag or raise the version in the version file, then retry the run.',
    );
  }
  return refusal(branch, error) ?? fault;
}

function refusal(branch: string, { stdout, stderr }: GitError): LastingFault | undefined {
  const said = [...stderr.matchAll(/^remote: *(.*\S)/gm)].map(([, line]) => line).join('\n');
  const refused = (remedy: string, words = said): LastingFault =>
    new LastingFault(`GitHub refused the push to ${branch}. ${remedy}, then retry the run.\n${words}`.trim());
  if (said.includes('GH013')) return refused('Add the App to the ruleset\'s bypass list, with the mode "Always allow"');
  if (said.includes('GH006')) return refused("Let the App bypass the branch's protection rule");
  const [, declined] = /\[remote rejected\] \((.*(?:declined|refusing to allow).*)\)/.exec(stdout) ?? [];
  return declined ? refused('Lift the restriction that it names', `${declined}\n${said}`) : undefined;
}
