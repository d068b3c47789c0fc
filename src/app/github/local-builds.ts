import type { Probot } from 'probot';
import { z } from 'zod';
import { rerunBuild, unblockJob } from '../../features/builds/controls.ts';
import { APPROVE, buildOfCheck, checkName } from '../../features/builds/local/check.ts';
import { abandonPullRequest } from '../../features/builds/local/pull-requests.ts';
import { findBuild, getBuild } from '../../features/builds/queries/builds.ts';
import { currentJobs } from '../../features/builds/queries/jobs.ts';
import { buildsOfCommit, findLocalBuild } from '../../features/builds/queries/local-builds.ts';
import { requireGitHub, type Services } from '../../features/server/services.ts';
import { harmless } from '../../lib/text.ts';
import type { Build } from '../../release/builds/build.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { repositoryPayload, toRepository } from '../../services/github/payloads.ts';
import type { Database } from '../../store/database.ts';
import { type Actor, auditOfBuild } from '../../store/journal/audit.ts';
import { parseInput } from '../http/errors.ts';

const closedEvent = z.object({
  repository: z.object({ id: z.int().positive() }),
  pull_request: z.object({ number: z.int().positive(), merged: z.boolean().nullish() }),
});

const checkEvent = z.object({
  installation: z.object({ id: z.int().positive() }),
  repository: repositoryPayload,
  sender: z.object({ login: z.string(), id: z.int().optional() }).optional(),
  check_run: z
    .object({ head_sha: z.string(), name: z.string().optional(), external_id: z.string().nullish() })
    .optional(),
  check_suite: z.object({ head_sha: z.string() }).optional(),
  requested_action: z.object({ identifier: z.string().optional() }).optional(),
});

type CheckEvent = z.output<typeof checkEvent>;

/** The Probot app for what people do on GitHub to a pull request's local builds. */
export function localBuildsApp(services: Services): (app: Probot) => void {
  return (app) => {
    app.on('pull_request.closed', async ({ payload }) => {
      const { repository, pull_request: pull } = parseInput(closedEvent, payload);
      if (!pull.merged)
        await services.database.transaction((sql) => abandonPullRequest(sql, repository.id, pull.number));
    });
    app.on('check_run.requested_action', async ({ payload }) => {
      const event = parseInput(checkEvent, payload);
      if (event.requested_action?.identifier === APPROVE) await onRequest(services, event, approve);
    });
    app.on(['check_run.rerequested', 'check_suite.rerequested'], ({ id: delivery, payload }) =>
      onRequest(services, parseInput(checkEvent, payload), (_services, build, actor) =>
        rerunOnce(services, build, { ...actor, delivery }),
      ),
    );
  };
}

/** A fork's build runs a stranger's code, so GitHub is asked whether the sender may write, whoever it shows its buttons to. */
async function onRequest(
  services: Services,
  event: CheckEvent,
  act: (services: Services, build: number, actor: Actor) => Promise<unknown>,
): Promise<void> {
  const { sender, installation, repository } = event;
  const builds = await concernedBuilds(services.database, event);
  if (!sender || builds.length === 0) return;
  const locals = await Promise.all(builds.map(({ id }) => findLocalBuild(services.database, id)));
  const github = requireGitHub(services).repository(toRepository(repository, installation.id));
  if (locals.some((local) => local?.setup.origin === 'fork') && !(await github.mayWrite(sender.login))) {
    for (const { id, project } of builds)
      services.log.warn({ project, build: id }, `${sender.login} has no write access, so no build was started.`);
    return;
  }
  for (const { id } of builds) {
    await act(services, id, { name: harmless(sender.login), id: sender.id?.toString(), via: 'github' }).catch(
      (error: unknown) => {
        // Somebody else was quicker, or the pull request has moved on.
        if (!(error instanceof Refusal)) throw error;
      },
    );
  }
}

async function concernedBuilds(
  database: Database,
  { repository, check_run: check, check_suite: suite }: CheckEvent,
): Promise<Build[]> {
  const ids = await buildsOfCommit(database, repository.id, (check ?? suite)?.head_sha ?? '');
  const builds = await Promise.all(ids.map((id) => getBuild(database, id)));
  if (!check) return builds;
  return builds.filter((build) =>
    check.external_id ? buildOfCheck(check.external_id) === build.id : check.name === checkName(build),
  );
}

/** A redelivery finds the build that it has started, or a later one, in place of the one that it was about. */
async function rerunOnce(services: Services, id: number, actor: Actor): Promise<void> {
  const { database } = services;
  for (let at = (await findBuild(database, id))?.parent; at; at = (await findBuild(database, at))?.parent)
    if ((await auditOfBuild(database, at)).some((deed) => deed.actor.delivery === actor.delivery)) return;
  await rerunBuild(services, id, actor);
}

async function approve(services: Services, build: number, actor: Actor): Promise<void> {
  const approval = (await currentJobs(services.database, build)).find(({ kind }) => kind === 'approval');
  if (approval) await unblockJob(services, approval, {}, actor);
}
