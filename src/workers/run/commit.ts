import { type Outcome, type Release, skipped } from '../../actions/action.ts';
import type { Branch } from '../../features/projects/branch.ts';
import {
  botIdentity,
  commitMessage,
  isBotCommit,
  type Purpose,
  readTrailers,
  withParent,
} from '../../release/repositories/commit-message.ts';
import { styles } from '../../release/style.ts';
import type { LoggedCommit } from '../../services/git/commits.ts';
import { type Destination, push } from '../../services/git/push.ts';
import { type Signature, writeCommit, writeTag } from '../../services/git/writing.ts';
import type { TagDraft } from '../../services/github/git-data.ts';
import type { Run } from '../../store/runs.ts';
import type { Stage } from './stage.ts';

interface RunCommit extends Destination {
  purpose: Purpose;
  parents: string[];
  version?: string | undefined;
  tag?: TagDraft | undefined;
  /** For a commit that only prepares the run's own. It has no trailers, so it is never taken for that. */
  instead?: { tree: string; message: string };
}

/** Commits what the pre-commit steps changed, tags it if they made a release, and pushes both. */
export async function commitAndPush(stage: Stage): Promise<Outcome> {
  const { record, workspace, release } = stage;
  const { run, turn } = record;
  if (!release && !(await workspace.hasChanges())) {
    Object.assign(run, { committed: true, base: workspace.base });
    return skipped('Nothing changed.');
  }
  const { name: branch } = turn.branch;
  const wanted: RunCommit = {
    purpose: 'release',
    branch,
    base: workspace.base,
    parents: [parentOf(stage)],
    version: release?.version,
  };
  const tagged = release && (await findOwnTagged(stage, release));
  const { sighting } = turn.branch;
  turn.branch.sighting = undefined;
  const commit = tagged
    ? await resumeRelease(stage, wanted, tagged)
    : await pushRunCommit(stage, { ...wanted, tag: release && tagOf(release) });
  if (sighting && !isSigned(stage)) turn.branch.sighting = { ...sighting, tip: commit };
  Object.assign(run, { committed: true, commit, version: release?.version ?? null, tag: release?.tag ?? null });
  return { state: 'succeeded', reason: `Pushed ${describeCommit(run)} to ${branch}.` };
}

/** Puts the run's files on a branch in the way that the config says, and returns the commit's id. */
export async function pushRunCommit(stage: Stage, wanted: RunCommit): Promise<string> {
  const { run, turn } = stage.record;
  const { clone, github } = turn.branch;
  const { branch, base, parents, purpose, version, tag, instead } = wanted;
  const { key, includes } = run.workload;
  const trailers = { workload: key, includes, subscription: run.subscription ?? '', version };
  const message = instead?.message ?? commitMessage(subjectOf(stage), trailers);
  const tree = instead?.tree ?? (await stage.workspace.tree());
  turn.signal.throwIfAborted();
  if (isSigned(stage)) {
    return github.pushSigned(clone, {
      branch,
      base,
      tree,
      parents,
      tag,
      message: withParent(message, purpose, parents),
    });
  }
  const signature = signatureOf(stage);
  const commit = await writeCommit(clone, { tree, parents, message }, signature);
  const written = tag && { name: tag.name, object: await writeTag(clone, { ...tag, commit }, signature) };
  await push(clone, { branch, base, commit, tag: written });
  return commit;
}

/** A script's own commits cannot be signed, so a signed commit takes their changes in and leaves them out. */
export function parentOf(stage: Stage): string {
  return isSigned(stage) ? stage.workspace.base : stage.workspace.parent;
}

/** The API writes the tag after the commit, so a crash may have come between the two. */
export async function completeSignedRelease(
  { clone, github }: Branch,
  release: Release,
  commit: string,
): Promise<void> {
  const tagged = await clone.objects.read(`refs/tags/${release.tag}^{commit}`);
  if (tagged?.id !== commit) await github.ensureTag(tagOf(release), commit);
}

export function subjectOf({ subject, record }: Stage): string {
  return subject ?? `Record the changes made for ${record.run.workload.name}`;
}

export function describeCommit({ commit, tag }: Run): string {
  return `commit ${commit?.slice(0, 7)}${tag ? ` with the tag ${tag}` : ''}`;
}

/** The commit under the release's tag, if an earlier attempt at this very run made it. */
async function findOwnTagged({ record: { run, turn } }: Stage, { tag }: Release): Promise<LoggedCommit | undefined> {
  const { clone } = turn.branch;
  const tagged = await clone.objects.read(`refs/tags/${tag}^{commit}`);
  const [commit] = tagged ? await clone.log(['--max-count=1', tagged.id]) : [];
  const trailers = commit && isBotCommit(commit) ? readTrailers(commit.message) : undefined;
  return trailers?.workload === run.workload.key && trailers.subscription === run.subscription ? commit : undefined;
}

/** The tag is out and the branch has lost its commit. That is put back, or made again if the branch has moved on. */
async function resumeRelease(stage: Stage, wanted: RunCommit, { id }: LoggedCommit): Promise<string> {
  const { log, turn } = stage.record;
  const { clone } = turn.branch;
  const { branch, base } = wanted;
  log.line(`This run has already tagged commit ${id}, which ${branch} has lost. The tag stays where it is.`);
  if (!(await clone.isAncestor(base, id))) return pushRunCommit(stage, wanted);
  turn.signal.throwIfAborted();
  await push(clone, { branch, base, commit: id });
  return id;
}

function isSigned({ config }: Stage): boolean {
  return config.github.commit_via === 'api';
}

function tagOf({ tag, version }: Release): TagDraft {
  return { name: tag, message: `Version tag for ${version}` };
}

function signatureOf({ config, record }: Stage): Signature {
  return { ...botIdentity(styles[config.compat]), date: record.turn.services.clock() };
}
