import { type Context, Hono, type MiddlewareHandler } from 'hono';
import { type Account, type Build, type Pipeline, Refusal } from './model.ts';
import { createBuild, createPipeline, selectBuilds, updatePipeline } from './resources.ts';

const WINDOW_MS = 60_000;

/** The requests that the organization and the token's user may make in a minute. */
export interface Limits {
  organization: number;
  user: number;
}

interface Request {
  account: Account;
  organization: string;
  context: Context;
  body: unknown;
}

type Route = [method: string, path: string, scope: string, status: 200 | 201, answer: (request: Request) => unknown];

const ROUTES: Route[] = [
  ['GET', '/clusters', 'read_clusters', 200, listClusters],
  ['POST', '/pipelines', 'write_pipelines', 201, (r) => createPipeline(r.account, r.organization, r.body)],
  ['GET', '/pipelines/:slug', 'read_pipelines', 200, pipelineOf],
  ['PATCH', '/pipelines/:slug', 'write_pipelines', 200, (r) => updatePipeline(r.account, pipelineOf(r), r.body)],
  ['POST', '/pipelines/:slug/archive', 'write_pipelines', 200, (r) => setArchived(r, new Date().toISOString())],
  ['POST', '/pipelines/:slug/unarchive', 'write_pipelines', 200, (r) => setArchived(r, null)],
  ['POST', '/pipelines/:slug/webhook', 'write_pipelines', 201, addWebhook],
  ['POST', '/pipelines/:slug/builds', 'write_builds', 201, (r) => createBuild(r.account, pipelineOf(r), r.body)],
  ['GET', '/pipelines/:slug/builds', 'read_builds', 200, (r) => selectBuilds(buildsOf(r), r.context.req.query())],
  ['GET', '/pipelines/:slug/builds/:number', 'read_builds', 200, getBuild],
  ['GET', '/builds', 'read_builds', 200, listAllBuilds],
];

export function restApi(account: Account, limits: Limits): Hono {
  const api = new Hono().use(limitRate(limits));
  for (const [method, path, scope, status, answer] of ROUTES) {
    api.on(method, `/v2/organizations/:organization${path}`, async (context) => {
      const organization = authorize(account, context, scope);
      const body: unknown = await context.req.json().catch(() => undefined);
      return Response.json(answer({ account, organization, context, body }), { status });
    });
  }
  api.get('/v2/access-token', (context) => {
    authenticate(account, context);
    return context.json({ uuid: '00000000-0000-4000-8000-000000000001', scopes: account.scopes });
  });
  return api.notFound(() => errorReply(new Refusal(404, 'Not Found'))).onError(errorReply);
}

function authenticate({ token }: Account, { req }: Context): void {
  if (req.header('authorization') !== `Bearer ${token}`) {
    throw new Refusal(401, 'Authentication required. Please supply a valid API Access Token');
  }
}

function authorize(account: Account, context: Context, scope: string): string {
  authenticate(account, context);
  if (!account.scopes.includes(scope)) throw new Refusal(403, `Your access token doesn't have the ${scope} scope`);
  const organization = context.req.param('organization') ?? '';
  if (account.clusters.has(organization)) return organization;
  throw new Refusal(404, 'No organization found');
}

function limitRate(limits: Limits): MiddlewareHandler {
  let window = { endsAt: 0, used: 0 };
  return async (context, next) => {
    if (Date.now() >= window.endsAt) window = { endsAt: Date.now() + WINDOW_MS, used: 0 };
    const used = ++window.used;
    if (used <= Math.min(limits.organization, limits.user)) await next();
    else context.res = errorReply(new Refusal(429, 'You have exceeded your API rate limit'));
    for (const [name, limit] of Object.entries({ RateLimit: limits.organization, 'RateLimit-User': limits.user })) {
      context.header(`${name}-Limit`, String(limit));
      context.header(`${name}-Remaining`, String(Math.max(0, limit - used)));
      context.header(`${name}-Reset`, String(Math.ceil((window.endsAt - Date.now()) / 1000)));
    }
  };
}

function errorReply(error: Error): Response {
  const { status, message, errors } = error instanceof Refusal ? error : new Refusal(500, error.message);
  return Response.json({ message, errors }, { status });
}

function listClusters({ account, organization }: Request): unknown {
  return [{ id: account.clusters.get(organization), name: 'Default cluster' }];
}

function pipelineOf({ account, organization, context }: Request): Pipeline {
  const slug = context.req.param('slug');
  const pipeline = account.pipelines.find((each) => each.organization === organization && each.slug === slug);
  if (pipeline) return pipeline;
  throw new Refusal(404, 'No pipeline found');
}

function setArchived(request: Request, archived_at: string | null): Pipeline {
  return Object.assign(pipelineOf(request), { archived_at });
}

function addWebhook(request: Request): unknown {
  const pipeline = pipelineOf(request);
  if (pipeline.hasWebhook) throw new Refusal(422, 'Webhooks could not be created for your repository.');
  pipeline.hasWebhook = true;
  return {};
}

function buildsOf(request: Request): Build[] {
  const pipeline = pipelineOf(request);
  return request.account.builds.filter((build) => build.pipeline === pipeline);
}

function getBuild(request: Request): Build {
  const build = buildsOf(request).find(({ number }) => String(number) === request.context.req.param('number'));
  if (build) return build;
  throw new Refusal(404, 'No build found');
}

function listAllBuilds({ account, organization, context }: Request): unknown {
  const builds = account.builds.filter(({ pipeline }) => pipeline.organization === organization);
  return selectBuilds(builds, context.req.query());
}
