import { join } from 'node:path';
import { type Secrets, secretMap } from '../../../../config/secrets-schema.ts';
import { LastingFault } from '../../../../lib/faults.ts';
import { sha256Of } from '../../../../lib/sha256.ts';
import { readPipeline } from '../../../../pipelines/definition/index.ts';
import { executeJob } from '../../../../pipelines/job/index.ts';
import { type Job, type JobPlace, storedJob } from '../../../../pipelines/job/types.ts';
import { Masker } from '../../../../services/masker.ts';
import { engineEnvironment } from '../../../../services/scripts/host-environment.ts';
import type { ResolveSecrets } from '../../../../services/vault/types.ts';
import { withJobToken } from '../../../artifacts/job-token.ts';
import { projectSecrets } from '../../../projects/secrets.ts';
import { readTask } from '../../queries/jobs.ts';
import type { Setup } from '../../queries/local-builds.ts';
import type { Assignment, JobCompletion } from '../types.ts';
import { factsOf, slugOf } from '../variables.ts';
import { openBuildStore } from './build-store.ts';
import { cloneFor, withCheckout } from './checkout.ts';
import { installCommand } from './programs.ts';

/** Runs one of a step's jobs. Merged code may publish the project's files for as long as that takes. */
export async function runCommand(assignment: Assignment): Promise<JobCompletion> {
  const { services, project, setup, log } = assignment;
  const { url, jobTimeoutMs } = services.settings;
  const job = await jobOf(assignment);
  if (setup.origin !== 'merged') return runInCheckout(assignment, job, []);
  const timeoutMs = job.cell.timeoutMinutes ? job.cell.timeoutMinutes * 60_000 : jobTimeoutMs;
  return withJobToken(services.database, { project: project.key, job: assignment.job.id, timeoutMs }, (token) => {
    log.addSecret(token);
    const env = { ...job.env, EXPEDITOR_ARTIFACT_URL: url, EXPEDITOR_ARTIFACT_TOKEN: token };
    return runInCheckout(assignment, { ...job, env }, [token]);
  });
}

async function runInCheckout(assignment: Assignment, job: Job, masked: string[]): Promise<JobCompletion> {
  const { services, setup, signal, write } = assignment;
  const { sandbox, settings } = services;
  const masker = new Masker();
  for (const secret of masked) masker.add(secret);
  return withCheckout(assignment, await cloneFor(assignment), async ({ directory, view }, programs) =>
    executeJob(job, {
      directory,
      sandbox,
      programs,
      readable: [...view.readable, ...(await installCommand(programs, settings.privatePaths))],
      environment: {},
      defaultTimeoutMs: settings.jobTimeoutMs,
      signal,
      store: openBuildStore(assignment, masker),
      containers: containersFor(assignment),
      cacheDirectory: cacheFor(assignment),
      resolveSecrets: secretsFor(assignment, masker),
      readUpload: (text, source) => readPipeline(text, { ...source, facts: factsOf(setup) }),
      masked,
      onOutput: write,
    }),
  );
}

async function jobOf({ services, setup, job: { id, attempt } }: Assignment): Promise<Job> {
  const job = await readTask(services.database, id, storedJob);
  const cell = { ...job.cell, secrets: { ...pipelineSecrets(setup), ...job.cell.secrets } };
  return { ...job, cell, env: { ...job.env, BUILDKITE_RETRY_COUNT: String(job.retries + attempt) } };
}

function pipelineSecrets({ secrets }: Setup): Secrets {
  const { data, error } = secretMap.safeParse(secrets);
  if (data) return data;
  const problems = error.issues.map(({ path, message }) => `${path.join('.')} ${message}`);
  throw new LastingFault(`In the pipeline's secrets, ${problems.join('; ')}. Correct the config.`);
}

/** The log masks once more, since it takes out colours that may have split a secret. */
function secretsFor({ services, project, setup, log }: Assignment, masker: Masker): ResolveSecrets {
  const trust = setup.isPublic && setup.origin !== 'fork' ? 'public' : setup.origin;
  const resolve = projectSecrets(services, project.repository, project.branch, trust);
  return async (request) => {
    const resolved = await resolve(request);
    for (const secret of resolved.masked) {
      masker.add(secret);
      log.addSecret(secret);
    }
    return resolved;
  };
}

/** A privileged container owns the host, and with it every secret, so unmerged code never has one. */
function containersFor({ services, project, setup }: Assignment): JobPlace['containers'] {
  const { containers } = services.settings.policy.grantsOf(project.id);
  return {
    grant: setup.origin === 'merged' ? containers : containers !== false,
    environment: engineEnvironment(),
  };
}

/** What unmerged code has cached must never reach a release. */
function cacheFor({ services, build, setup }: Assignment): string | undefined {
  if (setup.origin !== 'merged') return undefined;
  const slug = slugOf(setup.isPublic ? 'public' : 'private', build.pipeline).slice(0, 200);
  // Several names have one slug.
  const digest = sha256Of(build.pipeline).slice(0, 16);
  return join(services.settings.dataDir, 'caches', String(build.projectKey), `${slug}-${digest}`);
}
