import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { type ControlResult, findBlock, retryJob, stopBuild, unblockJob } from '../../features/builds/controls.ts';
import { listAnnotations, listArtifacts, readJobLog } from '../../features/builds/queries/job-results.ts';
import { findJob, getJob, listJobs, type StoredJob } from '../../features/builds/queries/jobs.ts';
import { findLocalBuild } from '../../features/builds/queries/local-builds.ts';
import type { Services } from '../../features/server/services.ts';
import { harmless } from '../../lib/text.ts';
import type { Build } from '../../release/builds/build.ts';
import type { Database } from '../../store/database.ts';
import { sendJobArtifact } from '../downloads/job-artifact.ts';
import { HttpError } from '../http/errors.ts';
import { described, operation } from '../openapi/operation.ts';
import { actorOf } from './actor.ts';
import { requireBuild } from './builds.ts';
import { annotationView, artifactView, buildStepView, jobView, viewArtifact, viewJob } from './job-views.ts';
import { paging, serial } from './queries.ts';
import { pageOf, toPage } from './views.ts';

const NO_SNIFFING = { 'x-content-type-options': 'nosniff' };

const answer = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const unblockBody = z.object({
  step: answer.optional(),
  fields: z.record(z.string(), z.union([answer, z.array(answer)])).default({}),
});

const TEXT = { 200: ['text/plain'] };
const UNBLOCKING = { body: unblockBody, isBodyOptional: true } as const;
const changedJob = jobView.extend({ message: z.string() });
const ACCEPTED = { status: 202, reply: changedJob } as const;

/** What only the local runner knows of a build. For another runner's, the lists are empty. */
export function localBuildRoutes(services: Services): Hono {
  const { database } = services;
  const named = ({ req }: Context): Promise<Build> => requireBuild(services.database, req.param('id') ?? '');
  const steps = operation(
    { name: 'listBuildSteps', summary: "List a local build's steps", reply: pageOf(buildStepView) },
    async (_input, context) => {
      const local = await findLocalBuild(database, (await named(context)).id);
      return { items: local?.steps ?? [], next: null };
    },
  );
  const jobs = operation(
    { name: 'listJobs', summary: "List a local build's jobs", query: paging, reply: pageOf(jobView) },
    async ({ query: { limit, cursor } }, context) => {
      const listed = await listJobs(database, (await named(context)).id, { after: cursor, limit: limit + 1 });
      const { items, next } = toPage(
        listed,
        limit,
        ({ id }) => id,
        (job) => viewJob(services.database, job),
      );
      return { items: await Promise.all(items), next };
    },
  );
  const log = described(
    { name: 'getBuildLog', summary: "Read all of its jobs' logs", replies: TEXT },
    async (context) => context.text(await wholeLog(services.database, await named(context)), 200, NO_SNIFFING),
  );
  const annotations = operation(
    { name: 'listAnnotations', summary: "List a local build's annotations", reply: pageOf(annotationView) },
    async (_input, context) => ({ items: await listAnnotations(database, (await named(context)).id), next: null }),
  );
  const cancel = operation(
    { name: 'cancelBuild', summary: 'Cancel a local build', status: 202, reply: z.object({ message: z.string() }) },
    async (_input, context) => stopBuild(services, (await named(context)).id, actorOf(context)),
  );
  const unblock = operation(
    { name: 'unblockBuild', summary: 'Release a step that waits, by its key or label', ...UNBLOCKING, ...ACCEPTED },
    async ({ body: { step, fields } }, context) => {
      const block = await findBlock(services.database, await named(context), step);
      return accepted(services.database, await unblockJob(services, block, fields, actorOf(context)));
    },
  );
  return new Hono()
    .get('/:id/steps', steps)
    .get('/:id/jobs', jobs)
    .get('/:id/log', log)
    .get('/:id/annotations', annotations)
    .route('/:id/artifacts', buildArtifactRoutes(services, named))
    .post('/:id/cancel', cancel)
    .post('/:id/unblock', unblock);
}

function buildArtifactRoutes(services: Services, named: (context: Context) => Promise<Build>): Hono {
  const { database } = services;
  const artifacts = operation(
    {
      name: 'listBuildArtifacts',
      summary: 'List what the latest attempts of its jobs have uploaded',
      query: paging.extend({
        job: serial.optional().describe('Only those of this job, which may be an earlier attempt.'),
      }),
      reply: pageOf(artifactView),
    },
    async ({ query: { limit, cursor, job } }, context) => {
      const { id } = await named(context);
      const listed = await listArtifacts(database, id, {
        of: job ?? 'latest attempts',
        after: cursor,
        limit: limit + 1,
      });
      return toPage(listed, limit, ({ id }) => id, viewArtifact);
    },
  );
  const artifact = described(
    { name: 'getBuildArtifact', summary: 'Download an upload', replies: { 200: ['application/octet-stream'] } },
    async (context) =>
      sendJobArtifact(services, context, (await named(context)).id, context.req.param('artifact') ?? ''),
  );
  return new Hono().get('/', artifacts).get('/:artifact', artifact);
}

export function jobRoutes(services: Services): Hono {
  const named = async ({ req }: Context): Promise<StoredJob> => {
    const id = serial.safeParse(req.param('id')).data;
    const job = id && (await findJob(services.database, id));
    if (job) return job;
    throw new HttpError(404, 'unknown_job', `There is no job ${req.param('id')}.`);
  };
  const show = operation({ name: 'getJob', summary: 'Show a job', reply: jobView }, async (_input, context) =>
    viewJob(services.database, await named(context)),
  );
  const log = described({ name: 'getJobLog', summary: "Read a job's log", replies: TEXT }, async (context) =>
    context.text(await readJobLog(services.database, (await named(context)).id), 200, NO_SNIFFING),
  );
  const retry = operation({ name: 'retryJob', summary: 'Run a job again', ...ACCEPTED }, async (_input, context) =>
    accepted(services.database, await retryJob(services, await named(context), actorOf(context))),
  );
  const unblock = operation(
    { name: 'unblockJob', summary: 'Release a job that waits for a person', ...UNBLOCKING, ...ACCEPTED },
    async ({ body }, context) =>
      accepted(services.database, await unblockJob(services, await named(context), body.fields, actorOf(context))),
  );
  return new Hono().get('/:id', show).get('/:id/log', log).post('/:id/retry', retry).post('/:id/unblock', unblock);
}

async function accepted(database: Database, { job = 0, message }: ControlResult): Promise<z.output<typeof changedJob>> {
  return { ...(await viewJob(database, await getJob(database, job))), message };
}

async function wholeLog(database: Database, build: Build): Promise<string> {
  let text = '';
  for (const { id, label, state } of await listJobs(database, build.id)) {
    text += `--- Job ${id}, ${state}: ${harmless(label)}\n${await readJobLog(database, id)}`;
  }
  return text;
}
