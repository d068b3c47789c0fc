import type { LoadedConfig } from '../../../config/load.ts';
import { type Build, buildsPullRequests } from '../../../release/builds/build.ts';
import type { PullRequest } from '../../../release/repositories/pull-request.ts';
import type { Sql } from '../../../store/database.ts';
import { activeProjectKey, getProject, type Project } from '../../../store/projects.ts';
import type { ChoreContext } from '../../chores/context.ts';
import { ensureBuild, getBuild } from '../queries/builds.ts';
import { buildsOfPullRequest, findLocalBuild, markObsolete, type Setup } from '../queries/local-builds.ts';
import type { DeclaredPipeline } from '../runner.ts';
import { cancelBuild } from './cancel.ts';
import { registerLocalBuild, setupOf } from './runner.ts';

/** What is to be built: a pull request's head, or its commit in a merge queue. */
export interface Candidate {
  pullRequest: PullRequest;
  commit: string;
  /** The merge group's branch. */
  queue?: string | undefined;
}

/**
 * Starts the candidate's builds unless it has them, and calls off those of its earlier commits. `base` is the config of
 * the branch that it is to be merged into, so no pull request can ask for its own build.
 */
export async function buildCandidate(
  { services, repository }: ChoreContext,
  base: LoadedConfig,
  candidate: Candidate,
): Promise<void> {
  const { database, queue } = services;
  const declared = base.state === 'loaded' ? base.config.pipelines : [];
  const pipelines = declared.filter((each) => each.runner === 'local' && buildsPullRequests(each));
  const key = pipelines.length > 0 && (await activeProjectKey(database, repository.id, candidate.pullRequest.base));
  if (!key) return;
  const project = await getProject(database, key);
  const started = await database.transaction(async (sql) => {
    const earlier = await buildsOfPullRequest(sql, repository.id, candidate.pullRequest.number);
    const current = await keepCurrent(sql, earlier, project, candidate);
    const ids: number[] = [];
    for (const pipeline of pipelines.filter(({ name }) => !current.includes(name))) {
      ids.push(await addBuild(sql, project, pipeline, candidate, earlier[0] ?? 0));
    }
    return ids;
  });
  for (const build of started) queue.add({ kind: 'build', build });
}

export async function abandonPullRequest(sql: Sql, repositoryId: number, number: number): Promise<void> {
  for (const id of await buildsOfPullRequest(sql, repositoryId, number))
    await supersede(sql, id, 'The pull request was closed.');
}

/** Builds the same commit anew, in place of a build that is over. Whoever asks for that has approved it. */
export async function rebuild(sql: Sql, build: Build, setup: Setup): Promise<number> {
  await supersede(sql, build.id, 'It was run again.');
  const again = await ensureBuild(sql, { ...build, key: `rebuild:${build.id}`, parent: build.id });
  await registerLocalBuild(sql, again, { ...setup, needsApproval: false, root: again.id });
  return again.id;
}

/** Returns the pipelines that have a build of the candidate. */
async function keepCurrent(sql: Sql, ids: number[], project: Project, candidate: Candidate): Promise<string[]> {
  const current: string[] = [];
  for (const id of ids) {
    if ((await findLocalBuild(sql, id))?.isObsolete) continue;
    const { commit, projectKey, pipeline, branch } = await getBuild(sql, id);
    if (commit === candidate.commit && projectKey === project.key) current.push(pipeline);
    else if (isQueue(branch) === (candidate.queue !== undefined))
      await supersede(sql, id, 'The pull request has changed since.');
  }
  return current;
}

async function addBuild(
  sql: Sql,
  project: Project,
  pipeline: DeclaredPipeline,
  candidate: Candidate,
  latest: number,
): Promise<number> {
  const { pullRequest, commit, queue } = candidate;
  const { number, head, author, labels } = pullRequest;
  const isFork = head?.isFork ?? true;
  const build = await ensureBuild(sql, {
    key: `pull:${project.key}:${number}:${commit}:${latest}:${pipeline.name}`,
    projectKey: project.key,
    pipeline: pipeline.name,
    runner: 'local',
    source: 'pull_request',
    commit,
    // A fork's `main` must not pass for ours in an `if`.
    branch: queue ?? (isFork ? `${author}:${head?.branch}` : (head?.branch ?? '')),
    pullRequest: number,
    environment: pipeline.env,
  });
  const setup = setupOf(build, project, pipeline, isFork ? 'fork' : 'unmerged');
  // Only a maintainer can put a pull request in the merge queue.
  await registerLocalBuild(sql, build, { ...setup, labels, needsApproval: isFork && queue === undefined });
  return build.id;
}

async function supersede(sql: Sql, id: number, reason: string): Promise<void> {
  await cancelBuild(sql, id, reason);
  await markObsolete(sql, id);
}

function isQueue(branch: string): boolean {
  return branch.startsWith('gh-readonly-queue/');
}
