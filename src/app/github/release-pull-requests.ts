import type { Probot } from 'probot';
import { z } from 'zod';
import { takeUpTagsIn } from '../../features/releases/landings.ts';
import type { Services } from '../../features/server/services.ts';
import { isReleasePullRequest } from '../../release/proposals/branches.ts';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import { requestAfterEdit } from '../../release/workloads/release-request.ts';
import { toPullRequest, toRepository } from '../../services/github/payloads.ts';
import { publishWorkload } from '../../store/journal/routes.ts';
import { forgetPendingRelease, proposesReleases } from '../../store/pending-releases.ts';
import { projectsOfRepository } from '../../store/projects.ts';
import { pullRequestEvent } from './repositories.ts';

const byBot = z.object({ sender: z.object({ type: z.literal('Bot') }) });
const tagPush = z.object({
  ref: z.string().startsWith('refs/tags/'),
  repository: z.object({ id: z.int().positive() }),
});

/** The Probot app for what people do to a release pull request. Its merge is a workload like any other. */
export function releasePullRequestsApp(services: Services): (app: Probot) => void {
  return (app) => {
    app.on('pull_request.closed', async ({ payload }) => {
      const closed = releasePullRequestIn(payload);
      if (closed) await forgetPendingRelease(services.database, closed.repository.id, closed.number);
    });
    app.on(['pull_request.synchronize', 'pull_request.reopened'], async ({ payload }) => {
      const edited = releasePullRequestIn(payload);
      // Each rebuild is a push too, by the App or by a job, and must not ask for the next.
      if (edited && !isByBot(payload)) await requestRebuild(services, edited);
    });
    app.on('push', async ({ payload }) => {
      const pushed = tagPush.safeParse(payload).data;
      if (pushed) await takeUpTagsIn(services, pushed.repository.id);
    });
  };
}

export function isByBot(payload: unknown): boolean {
  return byBot.safeParse(payload).success;
}

export function releasePullRequestIn(payload: unknown): PullRequest | undefined {
  const event = pullRequestEvent.safeParse(payload).data;
  const pullRequest = event && toPullRequest(event.pull_request, toRepository(event.repository, event.installation.id));
  return pullRequest && isReleasePullRequest(pullRequest) ? pullRequest : undefined;
}

async function requestRebuild(
  { database, queue }: Services,
  { repository, base, number, head }: PullRequest,
): Promise<void> {
  const project = (await projectsOfRepository(database, repository.id)).find(({ branch }) => branch === base);
  if (!head || !project?.active || !proposesReleases(project)) return;
  const workload = requestAfterEdit(project, number, head.commit);
  const concerned = await database.sharedTransaction((sql) => publishWorkload(sql, workload, project.key));
  for (const key of concerned) queue.add({ kind: 'drain', project: key });
}
