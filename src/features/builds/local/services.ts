import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { withServices } from '../../../pipelines/supervision/with-services.ts';
import type { Build } from '../../../release/builds/build.ts';
import type { Sql } from '../../../store/database.ts';
import { markReady } from '../queries/job-line.ts';
import { appendJobLog } from '../queries/job-results.ts';
import { addJob, currentJobs, isUnderWay, stopJobs, vacateSlot } from '../queries/jobs.ts';
import { markDue, readPlan } from '../queries/local-builds.ts';
import { cloneFor, withCheckout } from './jobs/checkout.ts';
import { endJob } from './jobs/endings.ts';
import type { Assignment, JobCompletion } from './types.ts';
import { buildEnvironment } from './variables.ts';

// A build's services run as a job of their own, so holding, stopping and recovery work as for any other job.

/** Of each service's output. */
const MOST_SHOWN = 1024 * 1024;

/** Has the services run for just as long as the build has commands under way. */
export async function superviseServices(sql: Sql, build: Build): Promise<void> {
  const jobs = await currentJobs(sql, build.id);
  const commands = jobs.filter((job) => job.kind === 'command' && isUnderWay(job));
  const servicesJob = jobs.find(({ kind }) => kind === 'services');
  if (servicesJob && isUnderWay(servicesJob)) return commands.length > 0 ? undefined : stopJobs(sql, [servicesJob.id]);
  if (commands.length === 0) return;
  if (servicesJob) await vacateSlot(sql, servicesJob.id);
  if (servicesJob?.state === 'failed') {
    const problem = servicesJob.outcome?.problem;
    for (const job of commands.filter(({ state }) => state === 'queued')) {
      await appendJobLog(sql, job.id, `${problem}\n`);
      await endJob(sql, job, { exitStatus: 1, cause: 'refused', problem });
    }
    return markDue(sql, build.id);
  }
  // Two builds of one pipeline would want the same ports.
  const locks = [{ name: `services:${build.projectKey}:${build.pipeline}`, limit: 1 }];
  await addJob(sql, build.id, { slot: 'services', kind: 'services', label: 'Services', locks });
}

/** Starts the services in a checkout of their own, and keeps them until the job is called off. */
export async function keepServices(assignment: Assignment): Promise<JobCompletion> {
  const { services, build, job, signal, write } = assignment;
  const { database, sandbox, queue } = services;
  const plan = await readPlan(database, build.id);
  const declared = plan?.pipeline.services ?? [];
  const variables = { ...plan?.pipeline.env, ...buildEnvironment(build), ...plan?.variables };
  await withCheckout(assignment, await cloneFor(assignment), async ({ view, home }, stateDirectory) => {
    const environment = { HOME: home, ...variables };
    const place = { sandbox, view, environment, stateDirectory, signal, onLine: (line: string) => write(`${line}\n`) };
    try {
      await withServices(declared, place, async () => {
        await markReady(database, job.id);
        queue.add({ kind: 'jobs' });
        if (!signal.aborted) await once(signal, 'abort');
      });
    } finally {
      for (const { name } of declared) await showOutput(name, stateDirectory, write).catch(() => undefined);
    }
  });
  return { exitStatus: 0 };
}

/** A service may have printed for hours, so only the end is read. One that never started has no file. */
async function showOutput(name: string, directory: string, write: Assignment['write']): Promise<void> {
  const path = join(directory, `${name}.log`);
  const start = Math.max(0, (await stat(path)).size - MOST_SHOWN);
  const output = await text(createReadStream(path, { start }));
  if (output) write(`The ${start > 0 ? 'last ' : ''}output of ${name}:\n${output.trimEnd()}\n`);
}
