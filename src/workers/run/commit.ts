import { type Outcome, type Release, skipped } from '../../actions/action.ts';
import { botIdentity, commitMessage } from '../../release/commit-message.ts';
import { styles } from '../../release/style.ts';
import { type Signature, writeCommit, writeTag } from '../../services/git/objects.ts';
import { type Push, push } from '../../services/git/push.ts';
import type { Run } from '../../store/runs.ts';
import type { Stage } from './stage.ts';

/** Commits what the pre-commit steps changed, tags it if they made a release, and pushes both in one go. */
export async function commitAndPush(stage: Stage): Promise<Outcome> {
  const { record, workspace, release } = stage;
  const { run, turn } = record;
  const { clone, name: branch } = turn.branch;
  if (!release && !(await workspace.hasChanges())) {
    Object.assign(run, { committed: true, base: workspace.base });
    return skipped('Nothing changed.');
  }
  const commit = await writeRunCommit(stage, [workspace.parent], release);
  const tag = release && (await writeReleaseTag(stage, release, commit));
  turn.signal.throwIfAborted();
  await push(clone, { branch, base: workspace.base, commit, tag });
  Object.assign(run, { committed: true, commit, version: release?.version ?? null, tag: release?.tag ?? null });
  return { state: 'succeeded', reason: `Pushed ${describeCommit(run)} to ${branch}.` };
}

export async function writeRunCommit(stage: Stage, parents: string[], release?: Release): Promise<string> {
  const { run, turn } = stage.record;
  const trailers = { workload: run.workload.key, subscription: run.subscription ?? '', version: release?.version };
  const message = commitMessage(subjectOf(stage), trailers);
  return writeCommit(turn.branch.clone, { tree: await stage.workspace.tree(), parents, message }, signatureOf(stage));
}

export function subjectOf({ subject, record }: Stage): string {
  return subject ?? `Record the changes made for ${record.run.workload.name}`;
}

export function describeCommit({ commit, tag }: Run): string {
  return `commit ${commit?.slice(0, 7)}${tag ? ` with the tag ${tag}` : ''}`;
}

async function writeReleaseTag(stage: Stage, { tag: name, version }: Release, commit: string): Promise<Push['tag']> {
  const { clone } = stage.record.turn.branch;
  return {
    name,
    object: await writeTag(clone, { name, commit, message: `Version tag for ${version}` }, signatureOf(stage)),
  };
}

function signatureOf({ config, record }: Stage): Signature {
  return { ...botIdentity(styles[config.compat]), date: record.turn.services.clock() };
}
