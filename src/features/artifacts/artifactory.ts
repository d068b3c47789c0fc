import type { WithArtifactory } from '../../actions/outside.ts';
import { Artifactory } from '../../services/registries/artifactory.ts';
import type { Publisher } from '../../services/registries/registry.ts';
import type { Project } from '../../store/projects.ts';
import { projectRegistries } from '../projects/registries.ts';
import type { SecretServices, Services } from '../server/services.ts';

export function hasArtifactory({ settings }: Pick<Services, 'settings'>): boolean {
  return settings.registries.artifactory.address !== undefined;
}

/** Nothing if the server has no Artifactory. */
export function projectArtifactory(
  services: SecretServices,
  { repository, branch }: Project,
  caller: Pick<Publisher, 'addSecret' | 'signal'> = { addSecret: () => undefined },
): WithArtifactory | undefined {
  if (!hasArtifactory(services)) return undefined;
  const withRegistry = projectRegistries(services, repository, branch, caller);
  return (product, work) =>
    withRegistry({ kind: 'artifactory', name: product }, (registry) =>
      work(new Artifactory(registry, services.settings.store.artifactory)),
    );
}
