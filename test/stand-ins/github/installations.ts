import { announceInstallation, announceSelection, findInstallation } from '../../../src/demo/github/installations.ts';
import {
  type DeliveryOptions,
  type HostedRepository,
  type Installation,
  installationOf,
  type Site,
} from '../../../src/demo/github/model.ts';

export async function removeFromInstallation(
  site: Site,
  repository: HostedRepository,
  { deliver = true }: DeliveryOptions = {},
): Promise<void> {
  const installation = installationOf(site, repository);
  if (!installation) throw new Error(`The App is not installed on ${repository.fullName}`);
  installation.repositories = installation.repositories.filter((other) => other !== repository);
  if (deliver) await announceSelection(site, installation, 'removed', repository);
}

export async function uninstall(site: Site, owner: string): Promise<void> {
  const installation = existingInstallation(site, owner);
  site.installations = site.installations.filter((other) => other !== installation);
  await announceInstallation(site, installation, 'deleted');
}

export async function setSuspended(
  site: Site,
  owner: string,
  isSuspended: boolean,
  { deliver = true }: DeliveryOptions = {},
): Promise<void> {
  const installation = existingInstallation(site, owner);
  installation.suspendedAt = isSuspended ? new Date() : undefined;
  if (deliver) await announceInstallation(site, installation, isSuspended ? 'suspend' : 'unsuspend');
}

export function existingInstallation(site: Site, owner: string): Installation {
  const installation = findInstallation(site, owner);
  if (!installation) throw new Error(`The App is not installed on ${owner}`);
  return installation;
}
