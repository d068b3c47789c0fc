import { Hono, type MiddlewareHandler } from 'hono';
import { z } from 'zod';
import type { Monitor } from '../../features/health/monitor.ts';
import { warningView } from '../../features/health/warnings.ts';
import { genericRequest, publishedWorkload, publishGeneric } from '../../features/projects/generic-workloads.ts';
import { projectView, requireProject, viewWithComponents } from '../../features/projects/projects.ts';
import type { RepositoryKeys } from '../../features/repositories/keys/keys.ts';
import type { Services } from '../../features/server/services.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { listAudit } from '../../store/journal/audit.ts';
import { listWorkloads } from '../../store/journal/inbox.ts';
import { listProjects } from '../../store/projects.ts';
import type { AdminToken } from '../http/admin-token.ts';
import { bearerOf, unauthorized } from '../http/bearer.ts';
import { HttpError } from '../http/errors.ts';
import { operation } from '../openapi/operation.ts';
import { artifactRoutes } from './artifacts.ts';
import { backupRoutes } from './backup.ts';
import { buildRoutes } from './builds.ts';
import { channelRoutes } from './channels.ts';
import { jobRoutes, localBuildRoutes } from './jobs.ts';
import { paging, projectFilter } from './queries.ts';
import { releaseRoutes } from './releases.ts';
import { repositoryKeyRoutes } from './repository-keys.ts';
import { runRoutes } from './runs.ts';
import { auditView, pageOf, toPage, viewAudit, viewWorkload, workloadView } from './views.ts';

const auditQuery = paging.extend({ project: z.string().optional() });
const workloadsQuery = paging.extend({ project: z.string().optional(), id: z.string().optional() });

export function apiRoutes(services: Services, token: AdminToken, monitor: Monitor, keys: RepositoryKeys): Hono {
  return new Hono()
    .use(requireToken(token))
    .route('/projects', projectRoutes(services))
    .route('/workloads', workloadRoutes(services))
    .route('/runs', runRoutes(services))
    .route('/', releaseRoutes(services))
    .route('/builds', buildRoutes(services))
    .route('/artifacts', artifactRoutes(services.database))
    .route('/repository-keys', repositoryKeyRoutes(keys))
    .route('/builds', localBuildRoutes(services))
    .route('/jobs', jobRoutes(services))
    .route('/audit', auditRoutes(services))
    .route('/warnings', warningRoutes(monitor))
    .route('/backup', backupRoutes(services))
    .route('/', channelRoutes(services));
}

function projectRoutes({ database }: Services): Hono {
  const list = operation(
    { name: 'listProjects', summary: 'List the projects', query: paging, reply: pageOf(projectView) },
    async ({ query: { limit, cursor } }) => {
      const projects = await listProjects(database, { after: cursor, limit: limit + 1 });
      const page = toPage(
        projects,
        limit,
        ({ key }) => key,
        (project) => viewWithComponents(database, project),
      );
      return { ...page, items: await Promise.all(page.items) };
    },
  );
  const show = operation(
    { name: 'getProject', summary: 'Show a project, by its id, repository or alias', reply: projectView },
    (_input, { req }) =>
      requireProject(database, req.param('name') ?? '').then(
        (project) => viewWithComponents(database, project),
        (error: unknown) => {
          throw error instanceof Refusal ? new HttpError(404, error.code, error.message) : error;
        },
      ),
  );
  return new Hono().get('/', list).get('/:name{.+}', show);
}

function workloadRoutes(services: Services): Hono {
  const list = operation(
    {
      name: 'listWorkloads',
      summary: 'List workloads, newest first',
      query: workloadsQuery,
      reply: pageOf(workloadView),
    },
    async ({ query: { limit, cursor, id, project } }) => {
      const query = { project: await projectFilter(services.database, project), id, before: cursor, limit: limit + 1 };
      return toPage(await listWorkloads(services.database, query), limit, ({ position }) => position, viewWorkload);
    },
  );
  const publish = operation(
    {
      name: 'publishWorkload',
      summary: 'Send an event of your own, as a generic workload',
      body: genericRequest,
      status: 202,
      reply: publishedWorkload,
    },
    ({ body }) => publishGeneric(services, body),
  );
  return new Hono().get('/', list).post('/', publish);
}

function auditRoutes(services: Services): Hono {
  const list = operation(
    { name: 'listAudit', summary: 'List who did what, newest first', query: auditQuery, reply: pageOf(auditView) },
    async ({ query: { limit, cursor, project } }) => {
      const query = { project: await projectFilter(services.database, project), before: cursor, limit: limit + 1 };
      return toPage(await listAudit(services.database, query), limit, ({ id }) => id, viewAudit);
    },
  );
  return new Hono().get('/', list);
}

function warningRoutes(monitor: Monitor): Hono {
  const list = operation(
    { name: 'listWarnings', summary: 'List what is wrong with the server now', reply: pageOf(warningView) },
    async () => ({ items: (await monitor.read()).warnings, next: null }),
  );
  return new Hono().get('/', list);
}

function requireToken(token: AdminToken): MiddlewareHandler {
  return async (context, next) => {
    const given = bearerOf(context);
    if (given && token.accepts(context, given)) return next();
    throw unauthorized(context, 'Send the server\'s EXPEDITOR_TOKEN as "Authorization: Bearer <token>".');
  };
}
