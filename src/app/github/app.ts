import type { Probot } from 'probot';
import { z } from 'zod';
import { requestChore } from '../../features/chores/queries.ts';
import { announceGitHubRelease, branchThatTagged } from '../../features/releases/github-releases.ts';
import type { Services } from '../../features/server/services.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import { type PullRequestEvent, pullRequestWorkload } from '../../release/workloads/events.ts';
import { toPullRequest, toRepository } from '../../services/github/payloads.ts';
import type { Database, Sql } from '../../store/database.ts';
import { receiveWorkload } from '../../store/journal/routes.ts';
import { recordUnrouted } from '../../store/journal/unrouted.ts';
import { ensureProject } from '../../store/project-lifecycle.ts';
import { activeProjectKey } from '../../store/projects.ts';
import { saveRepository } from '../../store/repositories.ts';
import { HttpError, parseInput } from '../http/errors.ts';
import { onPush, pushEvent } from './pushes.ts';
import { installationEvent, pullRequestEvent, repositoryEvent, repositoryOf } from './repositories.ts';

const closedEvent = z.object({ pull_request: z.object({ merged: z.boolean().nullish() }) });
const stackedEvent = z.object({ action: z.literal('stacked') });
const unservedMerge = pullRequestEvent.extend({ action: z.literal('closed') });

const releaseEvent = repositoryEvent.extend({
  release: z.object({
    id: z.int(),
    tag_name: z.string().regex(/^[^\s:]+$/, 'Not a tag name'),
    target_commitish: z.string().default(''),
    name: z.string().nullish(),
    body: z.string().nullish(),
    html_url: z.string().default(''),
  }),
});

/** The Probot app. Its handlers store and wake, and leave the work to the workers. */
export function expeditorApp(services: Services): (app: Probot) => void {
  return (app) => {
    app.on('pull_request.opened', ({ id, payload }) => onPullRequest(services, 'pull_request_opened', payload, id));
    // An upper layer is opened against the layer below, so the stack's base hears of it only now. Its key is the same.
    app.on('pull_request', async ({ id, payload }) => {
      if (stackedEvent.safeParse(payload).success) await onPullRequest(services, 'pull_request_opened', payload, id);
    });
    app.on('pull_request.synchronize', ({ id, payload }) =>
      onPullRequest(services, 'pull_request_synchronized', payload, id),
    );
    app.on('pull_request.closed', async ({ id, payload }) => {
      if (parseInput(closedEvent, payload).pull_request.merged)
        await onPullRequest(services, 'pull_request_merged', payload, id);
    });
    app.on('release.published', ({ payload }) => onRelease(services, parseInput(releaseEvent, payload)));
    app.on('push', ({ payload }) => onPush(services, parseInput(pushEvent, payload)));
    app.on(['installation', 'installation_repositories', 'installation_target', 'repository'], ({ payload }) => {
      const { installation } = parseInput(installationEvent, payload);
      services.queue.add({ kind: 'discover', installation: installation.id, since: Date.now() });
    });
  };
}

async function onPullRequest(
  services: Services,
  name: PullRequestEvent,
  payload: unknown,
  deliveryId: string,
): Promise<void> {
  const event = parseInput(pullRequestEvent, payload);
  await publishFrom(services, event, async (sql, repository) => {
    const pullRequest = toPullRequest(event.pull_request, repository);
    const isMerge = name === 'pull_request_merged';
    if (isMerge && !pullRequest.merge)
      throw new HttpError(400, 'invalid_request', 'The merged pull request has no merge commit.');
    // A merge is stored whatever its branch: only a worker can tell whether this very merge has made that a project.
    const home = await (isMerge ? ensureProject : activeProjectKey)(sql, repository.id, pullRequest.base);
    return receiveWorkload(
      sql,
      pullRequestWorkload(name, { repository, branch: pullRequest.base }, pullRequest, deliveryId),
      home,
    );
  });
}

/** Of an owner that is not served, a merge is noted by its number alone, so that whoever waits for it can see why. */
export async function noteUnservedMerge(database: Database, payload: unknown, reason: string): Promise<void> {
  const event = unservedMerge.safeParse(payload).data;
  if (!event || !closedEvent.safeParse(payload).data?.pull_request.merged) return;
  const repository = toRepository(event.repository, event.installation.id);
  const pullRequest = { ...toPullRequest(event.pull_request, repository), title: '', author: '' };
  const origin = { repository, branch: pullRequest.base };
  await recordUnrouted(database, pullRequestWorkload('pull_request_merged', origin, pullRequest, 'unserved'), reason);
}

/** A release belongs to the branch of its tag. Where that takes git to find out, a chore goes on from here. */
async function onRelease(services: Services, event: z.output<typeof releaseEvent>): Promise<void> {
  const { id, tag_name: tag, target_commitish: target, name, body, html_url: url } = event.release;
  const release = { id, tag, name: name || tag, description: body ?? '', url };
  await publishFrom(services, event, async (sql, repository) => {
    const branch = await branchThatTagged(sql, repository.id, tag);
    if (branch) return announceGitHubRelease(sql, repository, release, branch);
    await requestChore(sql, repository.id, { kind: 'route-release', release, target, at: Date.now() });
    return [];
  });
  services.queue.add({ kind: 'chores' });
}

async function publishFrom(
  services: Services,
  event: z.output<typeof repositoryEvent>,
  publish: (sql: Sql, repository: Repository) => Promise<number[]>,
): Promise<void> {
  const { database, queue } = services;
  const repository = await repositoryOf(services, event);
  const projects = await database.sharedTransaction(async (sql) => {
    await saveRepository(sql, repository);
    return publish(sql, repository);
  });
  for (const project of projects) queue.add({ kind: 'drain', project });
}
