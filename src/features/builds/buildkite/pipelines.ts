import { LastingFault, messageOf, PassingFault } from '../../../lib/faults.ts';
import type { Buildkite, PipelineAddress } from '../../../services/buildkite/client.ts';
import type { RemotePipeline } from '../../../services/buildkite/payloads.ts';
import { withRetries } from '../../../services/retries.ts';
import type { Project } from '../../../store/projects.ts';
import type { BuildkiteServices, Services } from '../../server/services.ts';
import { type OwnPipeline, ownPipelines, saveOwnPipeline } from '../queries/buildkite-pipelines.ts';
import type { WantedPipeline } from './wanted.ts';

/** If a merge adds a pipeline and triggers it, a chore and a run both try to create it. This makes them take turns. */
const underWay = new Map<string, Promise<unknown>>();

export function requireBuildkite({ buildkite }: Pick<Services, 'buildkite'>): Buildkite {
  if (buildkite) return buildkite;
  throw new LastingFault(
    'Buildkite is not set up on this server. Set BUILDKITE_API_TOKEN and BUILDKITE_ORG, or give the pipeline another runner.',
  );
}

/** Creates or updates the pipeline on Buildkite. */
export async function ensurePipeline(
  services: BuildkiteServices,
  project: Project,
  wanted: WantedPipeline,
): Promise<PipelineAddress & { isChanged: boolean }> {
  const key = `${project.key}:${wanted.name}`;
  // Each try looks first, so none repeats a write that has landed.
  const work = (): ReturnType<typeof ensurePipeline> => withRetries(() => createOrUpdate(services, project, wanted));
  const turn = (underWay.get(key) ?? Promise.resolve()).then(work, work);
  underWay.set(key, turn);
  return turn.finally(() => underWay.get(key) === turn && underWay.delete(key));
}

export async function archivePipeline(services: BuildkiteServices, own: OwnPipeline): Promise<void> {
  const buildkite = requireBuildkite(services);
  const remote = await buildkite.pipeline(own);
  if (remote?.id === own.remoteId && !remote.archived_at) await buildkite.act(own, 'archive');
  await saveOwnPipeline(services.database, { ...own, digest: null });
}

async function createOrUpdate(
  services: BuildkiteServices,
  project: Project,
  wanted: WantedPipeline,
): ReturnType<typeof ensurePipeline> {
  const { database } = services;
  const { name, organization, digest } = wanted;
  const known = await ownPipelines(database, project.key);
  const own = known.find((each) => each.name === name && each.organization === organization);
  const { address, remote } = await locate(requireBuildkite(services), project, wanted, own);
  if (remote && !remote.archived_at && remote.id === own?.remoteId && own.digest === digest) {
    return { ...address, isChanged: false };
  }
  const written = await write(requireBuildkite(services), project, wanted, address, remote);
  const current = { organization, slug: written.slug };
  if (wanted.buildsPullRequests) await connectToGitHub(services, project, current);
  await saveOwnPipeline(database, { project: project.key, name, ...current, remoteId: written.id, digest });
  return { ...current, isChanged: true };
}

/** Where the pipeline is, or else a free slug. One that the journal does not know is ours by its name and repository. */
async function locate(
  buildkite: Buildkite,
  project: Project,
  { organization, slugs, fields }: WantedPipeline,
  own: OwnPipeline | undefined,
): Promise<{ address: PipelineAddress; remote?: RemotePipeline | undefined }> {
  for (const slug of new Set(own ? [own.slug, ...slugs] : slugs)) {
    const address = { organization, slug };
    const remote = await buildkite.pipeline(address);
    if (!remote || remote.id === own?.remoteId || (remote.name === fields.name && isOf(remote, project))) {
      return { address, remote };
    }
  }
  throw new LastingFault(
    `The slugs ${slugs.join(' and ')} belong to other pipelines in the Buildkite organization ${organization}. Rename the pipeline in the config.`,
  );
}

async function write(
  buildkite: Buildkite,
  project: Project,
  { fields }: WantedPipeline,
  address: PipelineAddress,
  remote: RemotePipeline | undefined,
): Promise<RemotePipeline> {
  // Someone may have changed the address to the SSH one that their agents clone with.
  const repository = remote && isOf(remote, project) ? undefined : project.repository.cloneUrl;
  if (remote?.archived_at) await buildkite.act(address, 'unarchive');
  if (remote) return buildkite.updatePipeline(address, { ...fields, repository });
  const cluster = fields.cluster_id ?? (await buildkite.defaultCluster(address.organization));
  return buildkite.createPipeline(address, { ...fields, repository, cluster_id: cluster }).catch(async (fault) => {
    if (!(fault instanceof LastingFault) || !(await buildkite.pipeline(address))) throw fault;
    throw new PassingFault(`Another worker has just created ${address.slug} on Buildkite.`);
  });
}

/** Buildkite also refuses if the webhook is there already, and a pipeline without one can still be triggered. */
async function connectToGitHub(services: BuildkiteServices, project: Project, address: PipelineAddress): Promise<void> {
  try {
    await requireBuildkite(services).act(address, 'webhook');
  } catch (fault) {
    if (!(fault instanceof LastingFault)) throw fault;
    const advice = `Unless it has one, add a GitHub webhook for ${address.slug} by hand, or pull requests are not built.`;
    services.log.warn({ project: project.id, reply: messageOf(fault) }, advice);
  }
}

function isOf({ repository }: RemotePipeline, project: Project): boolean {
  if (repository === project.repository.cloneUrl) return true;
  const path = repository.toLowerCase().replace(/(\.git)?\/?$/, '');
  return ['/', ':'].some((mark) => path.endsWith(mark + project.repository.fullName.toLowerCase()));
}
