import { type Context, Hono } from 'hono';
import type { Site } from '../model.ts';
import { asRefusal, notFound, type Refusal } from '../refusal.ts';
import { createAccessToken, listInstallationRepositories, listInstallations } from './apps.ts';
import { getContent } from './contents.ts';
import { getRepository, listPullRequestCommits } from './repositories.ts';

type Route = [method: string, path: string, handler: (site: Site, context: Context) => Response | Promise<Response>];

/** A new route also goes into `scripts/extract-openapi.js`, so that its traffic can be checked. */
const ROUTES: Route[] = [
  ['GET', '/app/installations', listInstallations],
  ['POST', '/app/installations/:id/access_tokens', createAccessToken],
  ['GET', '/installation/repositories', listInstallationRepositories],
  ['GET', '/repos/:owner/:repo', getRepository],
  ['GET', '/repos/:owner/:repo/contents', getContent],
  ['GET', '/repos/:owner/:repo/contents/:path{.+}', getContent],
  ['GET', '/repos/:owner/:repo/pulls/:number/commits', listPullRequestCommits],
];

export function restApi(site: Site): Hono {
  const api = new Hono({ strict: false });
  for (const [method, path, handler] of ROUTES) api.on(method, path, (context) => handler(site, context));
  return api.notFound(() => errorReply(notFound())).onError((error) => errorReply(asRefusal(error)));
}

function errorReply({ status, message }: Refusal): Response {
  return Response.json(
    { message, documentation_url: 'https://docs.github.com/rest', status: String(status) },
    { status },
  );
}
