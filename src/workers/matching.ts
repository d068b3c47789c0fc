import { isDeepStrictEqual } from 'node:util';
import { type Diagnosis, diagnose, whatStopsReleases } from '../config/diagnosis.ts';
import { CONFIG_PATH, type LoadedConfig } from '../config/load.ts';
import { releaseBranchesOf } from '../config/release-branches.ts';
import type { Config } from '../config/schema.ts';
import { bumps, ownMergeIn, subscriptionsStartedBy } from '../config/via.ts';
import { ConfigFault, patternErrors } from '../engine/faults.ts';
import { sourceAt } from '../features/projects/branch.ts';
import { isOwnPullRequest, isReleasePullRequest } from '../release/proposals/branches.ts';
import type { MergedPullRequest } from '../release/repositories/pull-request.ts';
import { BRANCH_UPDATED } from '../release/workloads/branch-update.ts';
import { nameNearestPattern } from '../release/workloads/nearest-pattern.ts';
import { RELEASE_REQUESTED } from '../release/workloads/release-request.ts';
import { globOf, matchesWorkload, type StagingArea, type Subscription } from '../release/workloads/subscription.ts';
import { happenedIn, mergesReleasedBy, underName, type Workload } from '../release/workloads/workload.ts';
import { proposersOf } from '../store/journal/proposals.ts';
import { stopProject } from '../store/project-lifecycle.ts';
import { agentOf, type Project } from '../store/projects.ts';
import { getRepository } from '../store/repositories.ts';
import { earliestMerge } from './discovery/catch-up.ts';
import { predatesProject } from './discovery/history.ts';
import { awaitLayers, lookForMissedMerges } from './discovery/merges.ts';
import { scanRepository } from './discovery/scan.ts';
import type { LeasedProject } from './leased-project.ts';
import { unlistedProjectFor } from './missed-merges.ts';
import { type ProjectState, readProjectState, storeProjectState } from './project-state.ts';

const RELEASE_EVENTS = [
  'pull_request_merged',
  'project_promoted',
  'staged_workload_released',
  RELEASE_REQUESTED,
  BRANCH_UPDATED,
];

const CAUSES_NAMED = 3;

export interface Match {
  /** What came of the workload, for whoever asks why something did or did not happen. */
  outcome: string;
  subscriptions: Subscription[];
  /** The area that takes it in, and hides it from the subscriptions. */
  area?: StagingArea;
  /** Absent if the workload is none of the project's business. */
  config?: Config;
  /** Set if the workload is a merge into the project. */
  merged?: MergedPullRequest | undefined;
  /** It is a merge that a mistake in the config keeps from its release. */
  isMissed?: boolean;
  /** Set if that mistake is in `release_branches`, with the project that it has stopped. */
  unlisted?: { project: Project; merged: MergedPullRequest };
}

/** Merges are taken in the order of the branch's history, whatever order their webhooks came in, if they came at all. */
export async function firstInLine(leased: LeasedProject, oldest: Workload): Promise<Workload> {
  const merged = ownMerge(leased, oldest);
  if (!merged || (await whyNoProject(leased, merged))) return oldest;
  const { services, project, branch } = leased;
  await leased.branch.requireMerge(merged.merge.commit, leased.signal);
  await lookForMissedMerges(leased);
  await awaitLayers(leased, merged);
  return (await earliestMerge(services, project, branch)) ?? oldest;
}

/** Decides what a workload starts in a project, by the config at the branch's tip. */
export async function matchWorkload(leased: LeasedProject, workload: Workload): Promise<Match> {
  const merged = ownMerge(leased, workload);
  const stop = await whyNoProject(leased, merged);
  if (stop) return matchStopped(leased, stop, merged);
  const reason = merged && (await whyNoRelease(leased, merged));
  if (reason) return { outcome: reason, subscriptions: [] };
  const loaded = await refreshProject(leased);
  if (!loaded) return { outcome: `The branch ${leased.project.branch} has no ${CONFIG_PATH}.`, subscriptions: [] };
  // This very merge may have taken the branch off the list.
  if (leased.project.isUnlisted) return matchStopped(leased, leased.project.reason ?? '', merged);
  if (loaded.state === 'loaded') return matchLoaded(leased, loaded, workload);
  // A release must not be lost to a broken config, but a run need not fail for each push to a pull request.
  const wasWanted = leased.project.routing?.patterns.some((pattern) =>
    matchesWorkload(pattern, agentOf(leased.project), workload),
  );
  const wasAskedFor = workload.promotion || happenedIn(workload, leased.project, RELEASE_REQUESTED);
  if (merged || wasAskedFor || wasWanted) throw new ConfigFault(loaded.findings);
  return { outcome: 'The config is broken, and no subscription of the last good one matches it.', subscriptions: [] };
}

async function matchStopped(
  { services, project }: LeasedProject,
  reason: string,
  merged: MergedPullRequest | undefined,
): Promise<Match> {
  const stopped = merged && (await unlistedProjectFor(services.database, project));
  if (!merged || !stopped) return { outcome: reason, subscriptions: [] };
  return {
    outcome: stopped.reason ?? reason,
    subscriptions: [],
    isMissed: true,
    unlisted: { project: stopped, merged },
  };
}

async function matchLoaded(
  leased: LeasedProject,
  loaded: Extract<LoadedConfig, { state: 'loaded' }>,
  workload: Workload,
): Promise<Match> {
  const { project, services } = leased;
  const { config, findings, bases } = loaded;
  const merged = ownMerge(leased, workload);
  // A subscription that ran for the merge of its own pull request would propose another, and so on for ever.
  const proposers = merged ? await proposersOf(services.database, project.key, merged.number) : [];
  const match = matchConfig(
    project,
    { ...config, subscriptions: config.subscriptions.filter(({ key }) => !proposers.includes(key)) },
    workload,
  );
  const deaf = patternErrors(config, findings);
  const isRelease = RELEASE_EVENTS.some((event) => happenedIn(workload, project, event));
  if (isRelease && deaf.length > 0 && !match.area && match.subscriptions.length === 0) throw new ConfigFault(deaf);
  if (proposers.length > 0) {
    const outcome = `${match.outcome} Left out ${proposers.join(', ')}, which made the pull request.`;
    return { ...match, outcome, config, merged };
  }
  const diagnosis = diagnose(loaded, agentOf(project));
  const isMissed = merged !== undefined && !isOwnPullRequest(merged) && missesRelease(match, diagnosis);
  // Whoever can read the repository sees the outcome, and a finding may quote a private base.
  const causes = isMissed && bases.length === 0 ? whatStopsReleases(diagnosis).slice(0, CAUSES_NAMED) : [];
  return { ...match, outcome: [match.outcome, ...causes].join(' '), config, merged, isMissed };
}

/** A config that releases nothing may be meant to. Its merges are noted all the same, in case it turns out not to be. */
function missesRelease({ area, subscriptions }: Match, { merges }: Diagnosis): boolean {
  if (area || subscriptions.some(bumps)) return false;
  return merges === 'lost' || (merges === 'ignored' && subscriptions.length === 0);
}

function ownMerge(leased: LeasedProject, workload: Workload): MergedPullRequest | undefined {
  return happenedIn(workload, leased.project, 'pull_request_merged')
    ? mergesReleasedBy(workload, leased.project)[0]
    : undefined;
}

function matchConfig(project: Project, config: Config, workload: Workload): Match {
  const named = underName(workload, project.repository);
  const matches = ({ pattern }: { pattern: string }): boolean => matchesWorkload(pattern, agentOf(project), named);
  const area =
    happenedIn(workload, project, 'staged_workload_released') || ownMergeIn(named, agentOf(project))
      ? undefined
      : config.staging_areas.find(matches);
  if (area) return { outcome: `It waits in the staging area ${area.name}, which is locked.`, subscriptions: [], area };
  const subscriptions = subscriptionsStartedBy(config, agentOf(project), named);
  const keys = subscriptions.map(({ key }) => key).join(', ');
  if (keys) return { outcome: `Matched ${keys}.`, subscriptions };
  // The merge of a pull request of ours starts nothing even where a pattern fits it.
  const patterns = ownMergeIn(named, agentOf(project)) ? [] : [...config.subscriptions, ...config.staging_areas];
  const nearest = nameNearestPattern(
    named.id,
    patterns.map(({ pattern }) => pattern),
    (pattern) => globOf(pattern, agentOf(project)),
  );
  return { outcome: `No subscription matches it.${nearest}`, subscriptions };
}

/** A branch that is not a project gets another look, since this very merge may have made it one. */
async function whyNoProject(leased: LeasedProject, merged: MergedPullRequest | undefined): Promise<string | undefined> {
  const { active, repository, branch } = leased.project;
  if (active) return undefined;
  const reasons = await scanRepository(leased.services, repository.id, merged ? new Date(merged.merge.at) : new Date());
  await leased.reloadProject();
  return reasons.get(branch);
}

async function whyNoRelease(leased: LeasedProject, merged: MergedPullRequest): Promise<string | undefined> {
  await leased.branch.requireMerge(merged.merge.commit, leased.signal);
  // A CI job may have proposed it, and been switched off since.
  const predates = !isReleasePullRequest(merged) && (await predatesProject(leased.branch, leased.project, merged));
  return predates ? 'The pull request was merged before the project was first found.' : undefined;
}

/** Loads the config at the tip and stores what it says about the project. Nothing if the config is gone. */
async function refreshProject(leased: LeasedProject): Promise<ProjectState['loaded'] | undefined> {
  const { branch, lease, project } = leased;
  const tip = await branch.tip();
  const loaded = await branch.loadConfig(tip);
  if (loaded.state === 'absent') {
    await lease.write((sql) => stopProject(sql, project.key, `The branch ${branch.name} has no ${CONFIG_PATH}.`));
    return undefined;
  }
  const state = await readProjectState(leased.services, project, {
    tip,
    loaded,
    ...sourceAt(branch, tip),
    git: branch,
  });
  await lease.write((sql) => storeProjectState(sql, leased.services, project, state));
  if (loaded.state === 'loaded') await followReleaseBranches(leased, loaded.config);
  await leased.reloadProject();
  return loaded;
}

/** The default branch's config is the one that says which branches are projects. */
async function followReleaseBranches({ services, project }: LeasedProject, config: Config): Promise<void> {
  if (project.branch !== project.repository.defaultBranch) return;
  const { repository, scan } = await getRepository(services.database, project.repository.id);
  const declared = releaseBranchesOf(config, repository);
  // Another scan may have stored the new list, and have yet to stop this project.
  if (isDeepStrictEqual(scan.releaseBranches, declared) && declared.some(({ name }) => name === project.branch)) return;
  await scanRepository(services, repository.id, new Date());
}
