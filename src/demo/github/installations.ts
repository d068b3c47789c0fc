import {
  type DeliveryOptions,
  type HostedRepository,
  type Installation,
  MAINTAINER,
  type Site,
  sameName,
} from './model.ts';
import type { Json } from './resources/common.ts';
import { installationJson, repositorySummaryJson, userJson } from './resources/repositories.ts';

/** Gives the App a repository, installing it on the owner's account first if need be. */
export async function addToInstallation(
  site: Site,
  repository: HostedRepository,
  { deliver = true }: DeliveryOptions = {},
): Promise<void> {
  const { owner } = repository;
  const existing = findInstallation(site, owner);
  if (existing) {
    existing.repositories.push(repository);
    if (deliver) await announceSelection(site, existing, 'added', repository);
    return;
  }
  const installation = { id: site.nextId(), owner, createdAt: new Date(), repositories: [repository] };
  site.installations.push(installation);
  if (deliver) await announceInstallation(site, installation, 'created');
}

export function findInstallation(site: Site, owner: string): Installation | undefined {
  return site.installations.find((installation) => sameName(installation.owner, owner));
}

export async function announceInstallation(
  site: Site,
  installation: Installation,
  action: 'created' | 'deleted' | 'suspend' | 'unsuspend',
): Promise<void> {
  const repositories = installation.repositories.map(repositorySummaryJson);
  await site.webhooks.deliver('installation', { action, repositories, ...envelope(site, installation) });
}

export async function announceSelection(
  site: Site,
  installation: Installation,
  action: 'added' | 'removed',
  repository: HostedRepository,
): Promise<void> {
  const changed = [repositorySummaryJson(repository)];
  await site.webhooks.deliver('installation_repositories', {
    action,
    repository_selection: 'selected',
    repositories_added: action === 'added' ? changed : [],
    repositories_removed: action === 'removed' ? changed : [],
    requester: null,
    ...envelope(site, installation),
  });
}

function envelope(site: Site, installation: Installation): Json {
  return { installation: installationJson(site, installation), sender: userJson(site, MAINTAINER) };
}
