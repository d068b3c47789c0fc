import { z } from 'zod';
import type { Build, BuildUpdate } from '../../../release/builds/build.ts';
import { toBuildUpdate } from '../../../services/buildkite/payloads.ts';
import { withRetries } from '../../../services/retries.ts';
import { repeatChores } from '../../chores/queries.ts';
import type { BuildkiteServices } from '../../server/services.ts';
import { saveStartRequest } from '../queries/builds.ts';
import type { Launch, Runner } from '../runner.ts';
import { ensurePipeline, requireBuildkite } from './pipelines.ts';
import { wantedPipeline } from './wanted.ts';

/** Buildkite takes no idempotency key, so a build is found again by this meta-data. */
export const BUILD_KEY = 'expeditor_build_key';

const placeSchema = z.object({ organization: z.string(), slug: z.string() });

export const buildkiteRunner: Runner = { start, look };

async function start(services: BuildkiteServices, { build, project, pipeline }: Launch): Promise<BuildUpdate> {
  const buildkite = requireBuildkite(services);
  const wanted = wantedPipeline(buildkite.settings, project, pipeline);
  const { isChanged, ...address } = await ensurePipeline(services, project, wanted);
  // A retried old run may just have written the pipeline from its old config, so sync it again from the newest.
  if (isChanged) await repeatChores(services.database, 'sync-pipelines', project.repository.id);
  await saveStartRequest(services.database, build.id, address, new Date());
  const fields = {
    commit: build.commit,
    branch: build.branch,
    message: build.version
      ? `Release ${build.version}`
      : `Triggered by ${build.environment.EXPEDITOR_NAME ?? 'Expeditor'}`,
    env: build.environment,
    meta_data: { [BUILD_KEY]: build.key },
  };
  const remote = await withRetries(
    async () => (await buildkite.buildWith(address, BUILD_KEY, build.key)) ?? buildkite.createBuild(address, fields),
  );
  return toBuildUpdate(remote);
}

async function look(
  services: BuildkiteServices,
  { place, number, remoteId, key, state }: Build,
): Promise<BuildUpdate | undefined> {
  const buildkite = requireBuildkite(services);
  const address = placeSchema.safeParse(place).data;
  if (!address) return undefined;
  const remote = await (number === null
    ? buildkite.buildWith(address, BUILD_KEY, key)
    : buildkite.build(address, number));
  // A pipeline that is deleted and made again gives its numbers to other builds.
  if (remote && (remoteId ?? remote.id) === remote.id) return toBuildUpdate(remote);
  return state === 'running' ? { state: 'canceled', reason: 'Buildkite no longer has the build.' } : undefined;
}
