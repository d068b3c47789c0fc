import { whyMissing, whyRenamedAway, whyUnlisted } from '../../config/release-branches.ts';
import { requestChore } from '../../features/chores/queries.ts';
import { announceStop } from '../../features/notifications/stops.ts';
import type { Services } from '../../features/server/services.ts';
import type { ReleaseBranch, Repository } from '../../release/repositories/repository.ts';
import { saveStopReason, stopProject } from '../../store/project-lifecycle.ts';
import type { Project } from '../../store/projects.ts';

/** Why a branch is no project. */
export interface Stop {
  reason: string;
  /**
   * Set if `release_branches` is at odds with the branch, which is seldom meant and so is announced. `unlisted`: the list
   * lacks it. `renamed`: the list has the default branch's former name. `missing`: the list has it, and it is gone.
   */
  cause?: 'unlisted' | 'renamed' | 'missing';
}

export interface Listing {
  repository: Repository;
  declared: ReleaseBranch[];
  /** The branches that exist, and what the default one used to be called. */
  tips: Map<string, string>;
  formerDefaultBranch: string | null;
}

/** For a branch that is not listed, or that does not exist. */
export function stopOf(branch: string, { repository, declared, tips, formerDefaultBranch }: Listing): Stop {
  const isListed = (wanted: string): boolean => declared.some(({ name }) => name === wanted);
  if (!isListed(branch)) {
    const reason = whyUnlisted(branch, declared, repository);
    if (declared.length === 0) return { reason };
    return tips.has(branch) ? { reason, cause: 'unlisted' } : { reason: `The branch ${branch} does not exist.` };
  }
  return branch === formerDefaultBranch && !isListed(repository.defaultBranch)
    ? { reason: whyRenamedAway(branch, repository), cause: 'renamed' }
    : { reason: whyMissing(branch, repository), cause: 'missing' };
}

/** `project` is as it was before the scan. Two scans may come upon the same stop, and only one announces it. */
export async function applyStop(services: Services, project: Project, { reason, cause }: Stop): Promise<void> {
  const { key, repository, summary } = project;
  if (!project.active) {
    if (project.foundCommit && project.reason !== reason) await saveStopReason(services.database, key, reason);
    return;
  }
  await services.database.transaction(async (sql) => {
    const hasStopped = await stopProject(sql, key, reason, cause === 'unlisted' || cause === 'renamed');
    if (!hasStopped || !cause) return;
    await announceStop(sql, services, project, { channels: summary?.notifyChannels, reason });
    if (cause === 'unlisted')
      await requestChore(sql, repository.id, { kind: 'report-stop', project: key, at: Date.now() });
  });
}
