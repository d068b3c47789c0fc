import { type Outcome, skipped } from '../../actions/action.ts';
import { botIdentity, commitMessage } from '../../release/commit-message.ts';
import { styles } from '../../release/style.ts';
import { writeCommit, writeTag } from '../../services/git/objects.ts';
import { push } from '../../services/git/push.ts';
import type { Run } from '../../store/runs.ts';
import type { Stage } from './stage.ts';

/** Commits what the pre-commit steps changed, tags it if they made a release, and pushes both in one go. */
export async function commitAndPush({ record, workspace, config, subject, release }: Stage): Promise<Outcome> {
  const { run, turn } = record;
  const { clone, name: branch } = turn.branch;
  if (!release && !(await workspace.hasChanges())) {
    Object.assign(run, { committed: true, base: workspace.base });
    return skipped('Nothing changed.');
  }
  const signature = { ...botIdentity(styles[config.compat]), date: turn.services.clock() };
  const trailers = { workload: run.workload.key, subscription: run.subscription ?? '', version: release?.version };
  const message = commitMessage(subject ?? `Record the changes made for ${run.workload.name}`, trailers);
  const commit = await writeCommit(
    clone,
    { tree: await workspace.tree(), parent: workspace.parent, message },
    signature,
  );
  const tag = release && {
    name: release.tag,
    object: await writeTag(
      clone,
      { name: release.tag, commit, message: `Version tag for ${release.version}` },
      signature,
    ),
  };
  turn.signal.throwIfAborted();
  await push(clone, { branch, base: workspace.base, commit, tag });
  Object.assign(run, { committed: true, commit, version: release?.version ?? null, tag: release?.tag ?? null });
  return { state: 'succeeded', reason: `Pushed ${describeCommit(run)} to ${branch}.` };
}

export function describeCommit({ commit, tag }: Run): string {
  return `commit ${commit?.slice(0, 7)}${tag ? ` with the tag ${tag}` : ''}`;
}
