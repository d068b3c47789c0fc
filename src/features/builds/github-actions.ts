import { z } from 'zod';
import { dispatchInputs, fillInputs, WORKFLOWS, workflowFile } from '../../config/workflow.ts';
import { PassingFault } from '../../lib/faults.ts';
import type { Build, BuildUpdate } from '../../release/builds/build.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import { toBuildUpdate, type WorkflowRun, type Workflows } from '../../services/github/workflows.ts';
import type { Sql } from '../../store/database.ts';
import { getProject } from '../../store/projects.ts';
import { type BuildServices, type ConfigServices, requireGitHub, type Services } from '../server/services.ts';
import {
  buildsWithoutRemoteId,
  findRemoteBuild,
  knownRemoteIds,
  saveStartRequest,
  schedulePoll,
} from './queries/builds.ts';
import type { Launch, Runner } from './runner.ts';
import { reportBuildUpdate } from './updates.ts';

// A dispatch carries no key of ours that GitHub would show, and its reply may name no run. So a run is recognised by
// its workflow, ref and time, and by belonging to no other build.

/** GitHub lists a run a few seconds after it has taken the dispatch. */
const LISTED_WITHIN_MS = 10_000;

/** After this long, a dispatch that GitHub took has come to nothing. */
const NEVER_LISTED_MS = 30 * 60_000;

/** How far our clock may be ahead of GitHub's. */
const CLOCK_MARGIN_MS = 60_000;

const placeSchema = z.object({ repository: z.string(), workflow: z.string(), ref: z.string() });

type Place = z.output<typeof placeSchema>;

export const githubActionsRunner: Runner = { start, look };

async function start(
  services: ConfigServices,
  { build, project, pipeline, read, since }: Launch,
): Promise<BuildUpdate> {
  const { database } = services;
  const workflows = workflowsOf(services, project.repository);
  const workflow = workflowFile(pipeline.definition);
  const place = { repository: String(project.repository.id), workflow, ref: build.tag ?? build.branch };
  // After a restore, we may have forgotten a dispatch. A run at the release's tag can only be ours, so look further
  // back.
  const earliest = build.tag ? since : askedSince(build);
  const run = earliest && (await findRun(database, workflows, build, place, earliest));
  if (run) return { ...toBuildUpdate(run), place };
  const retryAfterMs = (build.askedAt?.getTime() ?? 0) + LISTED_WITHIN_MS - Date.now();
  if (retryAfterMs > 0)
    throw new PassingFault(`GitHub may have started ${workflow}, but lists no run yet.`, { retryAfterMs });
  const bytes = await read(`${WORKFLOWS}/${workflow}`);
  const inputs = fillInputs((bytes && dispatchInputs(workflow, bytes)) ?? [], build.environment);
  await saveStartRequest(database, build.id, place, new Date());
  return workflows.dispatch(place, inputs);
}

async function look(services: ConfigServices, build: Build): Promise<BuildUpdate | undefined> {
  const { database } = services;
  const workflows = workflowsOf(services, (await getProject(database, build.projectKey)).repository);
  if (build.remoteId !== null) {
    const run = await workflows.run(Number(build.remoteId));
    return run ? toBuildUpdate(run) : giveUp(build, LISTED_WITHIN_MS, 'GitHub no longer has the run.');
  }
  const place = placeSchema.safeParse(build.place).data;
  const earliest = askedSince(build);
  const run = place && earliest && (await findRun(database, workflows, build, place, earliest));
  return run ? toBuildUpdate(run) : giveUp(build, NEVER_LISTED_MS, 'GitHub took the dispatch, but started no run.');
}

/** Records a `workflow_run` event. A run that we did not dispatch is ignored. */
export async function handleWorkflowRun(
  services: BuildServices,
  repositoryId: number,
  workflow: string,
  run: WorkflowRun,
): Promise<void> {
  const { database } = services;
  const known = await findRemoteBuild(database, 'github_actions', String(run.id));
  if (known) return reportBuildUpdate(services, known.id, toBuildUpdate(run));
  const place = { repository: String(repositoryId), workflow, ref: run.head_branch ?? '' };
  const unnamed = await buildsWithoutRemoteId(database, 'github_actions', place);
  const [only, ...others] = unnamed.filter((build) => mayBeOurs(run, place, askedSince(build) ?? new Date()));
  if (!only) return;
  if (others.length === 0) return reportBuildUpdate(services, only.id, toBuildUpdate(run));
  // Events come in any order, so only the list can tell whose run is whose.
  for (const { id } of [only, ...others]) await schedulePoll(database, id, 0);
}

/** If several builds dispatched the same workflow at the same ref, they get its unclaimed runs in order. */
async function findRun(
  sql: Sql,
  workflows: Workflows,
  build: Build,
  place: Place,
  earliest: Date,
): Promise<WorkflowRun | undefined> {
  const runs = (await workflows.dispatchedRuns(place)).filter((run) => mayBeOurs(run, place, earliest));
  const taken = await knownRemoteIds(
    sql,
    'github_actions',
    runs.map(({ id }) => String(id)),
  );
  const ahead = (await buildsWithoutRemoteId(sql, 'github_actions', place)).filter(({ id }) => id < build.id);
  const spare = runs.filter(({ id }) => !taken.has(String(id)));
  // A build that was dispatched long before this one cannot own a run this recent, so it is not counted.
  return spare[ahead.filter(({ askedAt }) => askedAt && askedAt >= earliest).length];
}

function mayBeOurs({ event, head_branch, actor, created_at }: WorkflowRun, { ref }: Place, earliest: Date): boolean {
  const isByApp = !actor || actor.login.endsWith('[bot]');
  return event === 'workflow_dispatch' && head_branch === ref && isByApp && (created_at ?? earliest) >= earliest;
}

function askedSince({ askedAt }: Build): Date | undefined {
  return askedAt ? new Date(askedAt.getTime() - CLOCK_MARGIN_MS) : undefined;
}

function giveUp({ state, changedAt }: Build, patienceMs: number, reason: string): BuildUpdate | undefined {
  return state === 'running' && Date.now() - changedAt.getTime() > patienceMs
    ? { state: 'canceled', reason }
    : undefined;
}

function workflowsOf(services: Pick<Services, 'github'>, repository: Repository): Workflows {
  return requireGitHub(services).repository(repository).workflows;
}
