import { messageOf } from '../release/faults.ts';
import type { Repository } from '../release/repository.ts';
import { projectsOfRepository } from '../store/projects.ts';
import { hasUnseenProjects, now, saveRepository, stopUnseenProjects } from '../store/repositories.ts';
import { Branch } from './branch.ts';
import { catchUp } from './catch-up.ts';
import { scanRepository } from './scan.ts';
import { requireGitHub, type Services } from './services.ts';

const SCANS_AT_ONCE = 8;

/**
 * Finds the projects of every repository that the App can see, or of one installation's, and the merges that they have
 * missed. One that cannot be read does not hold up the others; what went wrong is returned. `since` is where the history
 * of a new project begins.
 */
export async function discoverProjects(services: Services, since: Date, onlyInstallation?: number): Promise<string[]> {
  const github = requireGitHub(services);
  const started = await now(services.database);
  const problems: string[] = [];
  const unlisted: number[] = [];
  const installations = (await github.installations()).filter(({ id }) => id === (onlyInstallation ?? id));
  const suspended = installations.filter(({ isSuspended }) => isSuspended).map(({ id }) => id);
  for (const { id: installation } of installations.filter(({ isSuspended }) => !isSuspended)) {
    try {
      problems.push(...(await scanAll(services, await github.repositories(installation), since)));
    } catch (error) {
      unlisted.push(installation);
      problems.push(`Installation ${installation} could not be listed: ${messageOf(error)}`);
    }
  }
  const isOneListed = onlyInstallation !== undefined && unlisted.length + suspended.length === 0;
  // To the installation that a repository has left, a transfer looks like a removal.
  if (isOneListed && (await hasUnseenProjects(services.database, onlyInstallation, started)))
    return discoverProjects(services, since);
  await stopUnseenProjects(
    services.database,
    { since: started, onlyInstallation, exceptInstallations: unlisted, suspendedInstallations: suspended },
    {
      removed: 'The GitHub App no longer has access to the repository.',
      suspended: 'The GitHub App is suspended. Merges are caught up with once that is lifted.',
    },
  );
  return problems;
}

async function scanAll(services: Services, repositories: Repository[], since: Date): Promise<string[]> {
  // All are stored first, since one's config may stand on another's.
  for (const repository of repositories) await saveRepository(services.database, repository);
  const problems: string[] = [];
  const remaining = repositories.values();
  const scanInTurn = async (): Promise<void> => {
    for (const repository of remaining) {
      await scanAndCatchUp(services, repository.id, since).catch((error: unknown) =>
        problems.push(`${repository.fullName} could not be read: ${messageOf(error)}`),
      );
    }
  };
  await Promise.all(Array.from({ length: SCANS_AT_ONCE }, scanInTurn));
  return problems;
}

async function scanAndCatchUp(services: Services, repository: number, since: Date): Promise<void> {
  await scanRepository(services, repository, since);
  for (const project of await projectsOfRepository(services.database, repository)) {
    if (project.active && project.tip !== project.caughtUp)
      await catchUp(services, project, new Branch(services, project));
  }
}
