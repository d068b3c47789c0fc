import { announce, envelope } from '../../../src/demo/github/events.ts';
import { gitText } from '../../../src/demo/github/git/run.ts';
import { addToInstallation } from '../../../src/demo/github/installations.ts';
import {
  type DeliveryOptions,
  findRepository,
  type HostedRepository,
  installationOf,
  openPullRequests,
  parseFullName,
  type Site,
  sameName,
} from '../../../src/demo/github/model.ts';
import type { Json } from '../../../src/demo/github/resources/common.ts';
import { userJson } from '../../../src/demo/github/resources/repositories.ts';
import { removeFromInstallation } from './installations.ts';

/** The old name stops working. GitHub redirects it, but only until someone takes it, so no client may rely on that. */
export async function renameRepository(
  site: Site,
  repository: HostedRepository,
  fullName: string,
  options: DeliveryOptions,
): Promise<void> {
  const renamed = { ...parseFullName(fullName), fullName };
  if (findRepository(site, fullName)) throw new Error(`${fullName} already exists`);
  if (!sameName(renamed.owner, repository.owner)) return transfer(site, repository, renamed, options);
  const changes = { repository: { name: { from: repository.name } } };
  for (const token of site.tokens) {
    token.repositories = token.repositories.map((name) => (name === repository.fullName ? fullName : name));
  }
  Object.assign(repository, renamed);
  await announceChange(site, repository, { action: 'renamed', changes }, options);
}

/** Open pull requests and protections follow the branch. Merged pull requests keep its old name. */
export async function renameDefaultBranch(
  site: Site,
  repository: HostedRepository,
  name: string,
  options: DeliveryOptions,
): Promise<void> {
  const { defaultBranch: from, gitDir, protections } = repository;
  await gitText(gitDir, ['branch', '--move', '--', from, name]);
  repository.defaultBranch = name;
  for (const { base } of openPullRequests(repository)) if (base.ref === from) base.ref = name;
  const protection = protections.get(`refs/heads/${from}`);
  protections.delete(`refs/heads/${from}`);
  if (protection) protections.set(`refs/heads/${name}`, protection);
  await announceChange(site, repository, { action: 'edited', changes: { default_branch: { from } } }, options);
}

async function transfer(
  site: Site,
  repository: HostedRepository,
  renamed: Pick<HostedRepository, 'owner' | 'name' | 'fullName'>,
  options: DeliveryOptions,
): Promise<void> {
  const changes = { owner: { from: { user: userJson(site, repository.owner, 'Organization') } } };
  if (installationOf(site, repository)) await removeFromInstallation(site, repository, options);
  Object.assign(repository, renamed);
  await addToInstallation(site, repository, options);
  await announceChange(site, repository, { action: 'transferred', changes }, options);
}

async function announceChange(
  site: Site,
  repository: HostedRepository,
  change: Json,
  { deliver = true }: DeliveryOptions,
): Promise<void> {
  if (deliver) await announce(site, repository, 'repository', { ...change, ...envelope(site, repository) });
}
