import { type Context, Hono } from 'hono';
import type { Site } from '../model.ts';
import { asRefusal, notFound, type Refusal } from '../refusal.ts';
import { createAccessToken, listInstallationRepositories, listInstallations } from './apps.ts';
import { createCheckRun } from './checks.ts';
import { getContent } from './contents.ts';
import { createBlob, createCommit, createTag, createTree } from './git-objects.ts';
import { createRef, deleteRef, updateRef } from './git-refs.ts';
import { addAssignees, createComment, createIssue, listComments, listIssues, updateComment } from './issues.ts';
import { createLabel, listLabels } from './labels.ts';
import {
  createPullRequest,
  getPullRequest,
  listPullRequestCommits,
  listPullRequests,
  updatePullRequest,
} from './pull-requests.ts';
import { getApp } from './registration.ts';
import * as releases from './releases.ts';
import { getRepository } from './repositories.ts';
import { getUser, listUserInstallations, listUserRepositories } from './users.ts';
import { dispatchWorkflow, getWorkflowRun, listWorkflowRuns } from './workflows.ts';

type Route = [method: string, path: string, handler: (site: Site, context: Context) => Response | Promise<Response>];

/** A new route also goes into `scripts/extract-openapi.js`, so that its traffic can be checked. */
const ROUTES: Route[] = [
  ['GET', '/app', getApp],
  ['GET', '/app/installations', listInstallations],
  ['POST', '/app/installations/:id/access_tokens', createAccessToken],
  ['GET', '/installation/repositories', listInstallationRepositories],
  ['GET', '/user', getUser],
  ['GET', '/user/installations', listUserInstallations],
  ['GET', '/user/installations/:id/repositories', listUserRepositories],
  ['GET', '/repos/:owner/:repo', getRepository],
  ['GET', '/repos/:owner/:repo/contents', getContent],
  ['GET', '/repos/:owner/:repo/contents/:path{.+}', getContent],
  ['GET', '/repos/:owner/:repo/pulls/:number/commits', listPullRequestCommits],
  ['GET', '/repos/:owner/:repo/pulls', listPullRequests],
  ['POST', '/repos/:owner/:repo/pulls', createPullRequest],
  ['GET', '/repos/:owner/:repo/pulls/:number', getPullRequest],
  ['PATCH', '/repos/:owner/:repo/pulls/:number', updatePullRequest],
  ['POST', '/repos/:owner/:repo/git/blobs', createBlob],
  ['POST', '/repos/:owner/:repo/git/trees', createTree],
  ['POST', '/repos/:owner/:repo/git/commits', createCommit],
  ['POST', '/repos/:owner/:repo/git/tags', createTag],
  ['POST', '/repos/:owner/:repo/git/refs', createRef],
  ['PATCH', '/repos/:owner/:repo/git/refs/:ref{.+}', updateRef],
  ['DELETE', '/repos/:owner/:repo/git/refs/:ref{.+}', deleteRef],
  ['GET', '/repos/:owner/:repo/issues', listIssues],
  ['POST', '/repos/:owner/:repo/issues', createIssue],
  ['GET', '/repos/:owner/:repo/issues/:number/comments', listComments],
  ['POST', '/repos/:owner/:repo/issues/:number/comments', createComment],
  ['PATCH', '/repos/:owner/:repo/issues/comments/:id', updateComment],
  ['POST', '/repos/:owner/:repo/issues/:number/assignees', addAssignees],
  ['GET', '/repos/:owner/:repo/labels', listLabels],
  ['POST', '/repos/:owner/:repo/labels', createLabel],
  ['POST', '/repos/:owner/:repo/check-runs', createCheckRun],
  ['POST', '/repos/:owner/:repo/actions/workflows/:workflow/dispatches', dispatchWorkflow],
  ['GET', '/repos/:owner/:repo/actions/workflows/:workflow/runs', listWorkflowRuns],
  ['GET', '/repos/:owner/:repo/actions/runs/:id', getWorkflowRun],
  ['GET', '/repos/:owner/:repo/releases', releases.listReleases],
  ['POST', '/repos/:owner/:repo/releases', releases.createRelease],
  ['GET', '/repos/:owner/:repo/releases/latest', releases.getLatestRelease],
  ['GET', '/repos/:owner/:repo/releases/tags/:tag{.+}', releases.getReleaseByTag],
  ['PATCH', '/repos/:owner/:repo/releases/:id', releases.updateRelease],
  ['GET', '/repos/:owner/:repo/releases/:id/assets', releases.listAssets],
  ['POST', '/repos/:owner/:repo/releases/:id/assets', releases.uploadAsset],
  ['DELETE', '/repos/:owner/:repo/releases/assets/:id', releases.deleteAsset],
];

export function restApi(site: Site): Hono {
  const api = new Hono({ strict: false });
  addRoutes(api, site, ROUTES);
  return api.notFound(() => errorReply(notFound())).onError((error) => errorReply(asRefusal(error)));
}

export function addRoutes(api: Hono, site: Site, routes: Route[]): void {
  // Enterprise Server has the same API below /api/v3.
  for (const [method, path, handler] of routes)
    api.on(method, [path, `/api/v3${path}`], (context) => handler(site, context));
}

function errorReply({ status, message }: Refusal): Response {
  return Response.json(
    { message, documentation_url: 'https://docs.github.com/rest', status: String(status) },
    { status },
  );
}
