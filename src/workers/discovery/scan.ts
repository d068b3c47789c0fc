import { loadProjectConfig } from '../../actions/catalog.ts';
import { CONFIG_PATH, type LoadedConfig, type ReadFile } from '../../config/load.ts';
import { releaseBranchesOf } from '../../config/release-branches.ts';
import { reviewComments } from '../../features/notifications/queries/release-comments.ts';
import { loadOptions } from '../../features/projects/config-source.ts';
import { withFiles } from '../../features/projects/files.ts';
import { requireGitHub, type Services, whyNotServed } from '../../features/server/services.ts';
import type { ReleaseBranch, Repository } from '../../release/repositories/repository.ts';
import { onBranch } from '../../release/workloads/workload.ts';
import type { Sql } from '../../store/database.ts';
import { reopenRecent, replaceWorkload, unfinishedWorkloads } from '../../store/journal/inbox.ts';
import {
  activateProject,
  beginHistory,
  endGap,
  ensureProject,
  handOverProject,
  resumeHistory,
} from '../../store/project-lifecycle.ts';
import { getProject, type Project, projectsOfRepository } from '../../store/projects.ts';
import { getRepository, markEmpty, outdateInheritors, type Scan, saveScan } from '../../store/repositories.ts';
import { readProjectState, storeProjectState } from '../project-state.ts';
import { applyStop, type Stop, stopOf } from './stops.ts';

/** A repository as it stands on GitHub. */
interface View {
  repository: Repository;
  tips: Map<string, string>;
  filesAt(commit: string): ReadFile;
  listAt(commit: string): Promise<string[]>;
  configAt(commit: string): Promise<LoadedConfig>;
}

/**
 * Brings one repository's projects up to date, and returns why each other branch that we know of is not one. `since`
 * is where the history of a new project begins. Only git is asked, so it costs no API quota, and only the files of
 * branches that have moved are read.
 */
export async function scanRepository(services: Services, id: number, since: Date): Promise<Map<string, string>> {
  const { database } = services;
  const known = new Map((await projectsOfRepository(database, id)).map((project) => [project.branch, project]));
  const { repository, scan } = await getRepository(database, id);
  const refusal = whyNotServed(services, repository.fullName);
  if (refusal)
    return stopProjects(services, known, new Map([...known.keys()].map((branch) => [branch, { reason: refusal }])));
  return withFiles(services, repository, async (filesAt, listAt) => {
    const view = { ...(await openView(services, repository, filesAt)), listAt };
    const declared = await declaredBranches(services, view, scan);
    const listing = { repository, declared, tips: view.tips, formerDefaultBranch: scan.formerDefaultBranch };
    const stops = new Map([...known.keys()].map((branch) => [branch, stopOf(branch, listing)]));
    for (const branch of declared) {
      const tip = view.tips.get(branch.name);
      if (!tip) continue;
      const reason = await adopt(services, view, { branch, tip, known, scan, since });
      if (reason) stops.set(branch.name, { reason });
      else stops.delete(branch.name);
    }
    return stopProjects(services, known, stops);
  });
}

async function stopProjects(
  services: Services,
  known: Map<string, Project>,
  stops: Map<string, Stop>,
): Promise<Map<string, string>> {
  for (const [branch, stop] of stops) {
    const project = known.get(branch);
    if (project) await applyStop(services, project, stop);
  }
  return new Map([...stops].map(([branch, { reason }]) => [branch, reason]));
}

async function openView(
  services: Services,
  repository: Repository,
  filesAt: View['filesAt'],
): Promise<Omit<View, 'listAt'>> {
  const configs = new Map<string, LoadedConfig>();
  return {
    repository,
    tips: await requireGitHub(services).repository(repository, services.cutOff).remote.branches(),
    filesAt,
    async configAt(commit) {
      const loaded =
        configs.get(commit) ?? (await loadProjectConfig(filesAt(commit), loadOptions(services, repository)));
      configs.set(commit, loaded);
      return loaded;
    },
  };
}

async function declaredBranches(services: Services, view: View, last: Scan): Promise<ReleaseBranch[]> {
  const { database, queue } = services;
  const commit = view.tips.get(view.repository.defaultBranch);
  if (view.tips.size === 0) await markEmpty(database, view.repository.id);
  if (!commit) return [];
  if (commit === last.commit) return last.releaseBranches;
  const loaded = await view.configAt(commit);
  const releaseBranches = branchesIn(loaded, view.repository, last);
  await saveScan(database, view.repository.id, { commit, releaseBranches });
  // A first scan outdates no config that inherits from it. Otherwise two that inherit from each other would rescan for
  // ever.
  const inheritors = last.commit ? await outdateInheritors(database, view.repository) : [];
  for (const repository of inheritors) queue.add({ kind: 'scan', repository, since: Date.now() });
  return releaseBranches;
}

function branchesIn(loaded: LoadedConfig, repository: Repository, last: Scan): ReleaseBranch[] {
  if (loaded.state === 'absent') return [];
  if (loaded.state === 'loaded') return releaseBranchesOf(loaded.config, repository);
  // A broken config stops no project: its merges must fail where people can see it, and be there to retry.
  return last.releaseBranches.length > 0 ? last.releaseBranches : releaseBranchesOf(undefined, repository);
}

interface Adoption {
  branch: ReleaseBranch;
  tip: string;
  /** The repository's projects, and what its default branch declared, before this scan. */
  known: Map<string, Project>;
  scan: Scan;
  since: Date;
}

/** Makes a declared branch a project, or says why it cannot be one. */
async function adopt(services: Services, view: View, adoption: Adoption): Promise<string | undefined> {
  const { branch, tip } = adoption;
  const known = adoption.known.get(branch.name);
  // While a run waits for the config it is read each time, since what fixes it may be a base_config that is new.
  const isCurrent =
    known?.active &&
    !known.hasRunsAwaitingConfig &&
    known.diagnosis !== null &&
    known.tip === tip &&
    known.versionConstraint === branch.versionConstraint;
  if (isCurrent) return undefined;
  const loaded = await view.configAt(tip);
  if (loaded.state === 'absent') return `The branch ${branch.name} has no ${CONFIG_PATH}.`;
  const files = { read: view.filesAt(tip), list: () => view.listAt(tip) };
  const state = await readProjectState(services, known, { tip, loaded, ...files, repository: view.repository });
  await services.database.transaction(async (sql) => {
    const key = await ensureProject(sql, view.repository.id, branch.name);
    await startHistory(sql, view, await getProject(sql, key), adoption);
    await activateProject(sql, key, branch.versionConstraint);
    const project = await getProject(sql, key);
    // A run may have stored a fresher reading while this one was being made.
    if (project.tip === (known?.tip ?? null)) await storeProjectState(sql, services, project, state);
  });
  return undefined;
}

async function startHistory(
  sql: Sql,
  view: View,
  project: Project,
  { known, scan, since, tip }: Adoption,
): Promise<void> {
  if (project.foundCommit !== null && !project.beginsAnew) return;
  if (project.isUnlisted) return endGap(sql, project.key, tip);
  const isDefault = project.branch === view.repository.defaultBranch;
  const former = isDefault && project.foundCommit === null ? known.get(scan.formerDefaultBranch ?? '') : undefined;
  if (former?.foundCommit && !view.tips.has(former.branch)) return followRename(sql, former, project, tip);
  // If the branch was last seen without a config, a merge since then has added one, whether or not we were told.
  const { commit, at } = isDefault && scan.releaseBranches.length === 0 ? scan : { commit: null, at: null };
  if (project.foundCommit !== null && !commit) return resumeHistory(sql, project.key, tip);
  const seen = commit && at ? new Date(Math.min(Date.parse(at), since.getTime())) : since;
  // A project that comes back keeps its time, or a merge that is still in line would count as older than it.
  await beginHistory(sql, project.key, { commit: tip, at: project.foundAt ?? seen, caughtUp: commit ?? tip });
  if (project.foundCommit === null) await reopenRecent(sql, project.key);
}

/** A renamed branch is the same project: its channels, alias, runs and waiting work go over to the new name. */
async function followRename(sql: Sql, from: Project, to: Project, tip: string): Promise<void> {
  for (const workload of await unfinishedWorkloads(sql, from.key)) {
    await replaceWorkload(sql, onBranch(workload, from.repository.id, from.branch, to.branch));
  }
  await handOverProject(sql, from.key, to.key);
  if (from.isUnlisted) await endGap(sql, to.key, tip);
  await reviewComments(sql, to.key);
}
