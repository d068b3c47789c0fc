import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { CONFIG_PATH, type LoadedConfig } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import { ConfigFault, patternErrors } from '../features/projects/config-source.ts';
import { LastingFault } from '../lib/faults.ts';
import type { MergedPullRequest } from '../release/repositories/pull-request.ts';
import { matchesWorkload, type StagingArea, type Subscription } from '../release/workloads/subscription.ts';
import { happenedIn, underName, type Workload } from '../release/workloads/workload.ts';
import { proposersOf } from '../store/journal/proposals.ts';
import { agentOf, type Project, stopProject } from '../store/projects.ts';
import { getRepository } from '../store/repositories.ts';
import { catchUp, earliestMerge } from './discovery/catch-up.ts';
import { releaseBranchesOf, scanRepository } from './discovery/scan.ts';
import { Landing, mergesInto } from './history.ts';
import { type Reading, readProject, storeReading } from './reading.ts';
import type { Turn } from './turn.ts';

/** GitHub's webhooks can be a moment ahead of its git servers. */
const MERGE_WAITS_MS = [500, 1500, 3000];

const RELEASE_EVENTS = ['pull_request_merged', 'project_promoted', 'staged_workload_released'];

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
}

/** Merges are taken in the order of the branch's history, whatever order their webhooks came in, if they came at all. */
export async function firstInLine(turn: Turn, oldest: Workload): Promise<Workload> {
  const merged = ownMerge(turn, oldest);
  if (!merged || (await whyNoProject(turn, merged))) return oldest;
  const { services, project, branch } = turn;
  await awaitMergeCommit(turn, merged.merge.commit);
  await catchUp(services, project, branch).catch((fault: unknown) => {
    // The merge that we do know of is not held up for good by the search for others.
    if (!(fault instanceof LastingFault)) throw fault;
    services.log.warn({ project: project.id }, `Missed merges could not be looked for: ${fault.message}`);
  });
  return (await earliestMerge(services, project, branch)) ?? oldest;
}

/** Decides what a workload starts in a project, by the config at the branch's tip. */
export async function matchWorkload(turn: Turn, workload: Workload): Promise<Match> {
  const merged = ownMerge(turn, workload);
  const reason = (await whyNoProject(turn, merged)) ?? (merged && (await whyNoRelease(turn, merged)));
  if (reason) return { outcome: reason, subscriptions: [] };
  const loaded = await refreshProject(turn);
  if (!loaded) return { outcome: `The branch ${turn.project.branch} has no ${CONFIG_PATH}.`, subscriptions: [] };
  if (loaded.state === 'loaded') return matchLoaded(turn, loaded, workload);
  // A release must not be lost to a broken config, but a run need not fail for each push to a pull request.
  const wasWanted = turn.project.routing?.patterns.some((pattern) =>
    matchesWorkload(pattern, agentOf(turn.project), workload),
  );
  if (merged || workload.promotion || wasWanted) throw new ConfigFault(loaded.findings);
  return { outcome: 'The config is broken, and no subscription of the last good one matches it.', subscriptions: [] };
}

async function matchLoaded(
  turn: Turn,
  { config, findings }: Extract<LoadedConfig, { state: 'loaded' }>,
  workload: Workload,
): Promise<Match> {
  const { project, services } = turn;
  const merged = ownMerge(turn, workload);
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
  const outcome =
    proposers.length > 0
      ? `${match.outcome} Left out ${proposers.join(', ')}, which made the pull request.`
      : match.outcome;
  return { ...match, outcome, config, merged };
}

/** A force-push may take a merge away after it was matched: during its run, or before a retry. */
export async function requireOwnMerge(turn: Turn, workload: Workload): Promise<void> {
  const merged = ownMerge(turn, workload);
  if (merged) await awaitMergeCommit(turn, merged.merge.commit);
}

function ownMerge(turn: Turn, workload: Workload): MergedPullRequest | undefined {
  return happenedIn(workload, turn.project, 'pull_request_merged') ? mergesInto(turn.branch, workload)[0] : undefined;
}

function matchConfig(project: Project, config: Config, workload: Workload): Match {
  const named = underName(workload, project.repository);
  const matches = ({ pattern }: { pattern: string }): boolean => matchesWorkload(pattern, agentOf(project), named);
  const area = happenedIn(workload, project, 'staged_workload_released')
    ? undefined
    : config.staging_areas.find(matches);
  if (area) return { outcome: `It waits in the staging area ${area.name}, which is locked.`, subscriptions: [], area };
  const subscriptions = config.subscriptions.filter(matches);
  const keys = subscriptions.map(({ key }) => key).join(', ');
  return { outcome: keys ? `Matched ${keys}.` : 'No subscription matches it.', subscriptions };
}

/** A branch that is not a project gets another look, since this very merge may have made it one. */
async function whyNoProject(turn: Turn, merged: MergedPullRequest | undefined): Promise<string | undefined> {
  const { active, repository, branch } = turn.project;
  if (active) return undefined;
  const reasons = await scanRepository(turn.services, repository.id, merged ? new Date(merged.merge.at) : new Date());
  await turn.reloadProject();
  return reasons.get(branch);
}

async function whyNoRelease(turn: Turn, merged: MergedPullRequest): Promise<string | undefined> {
  await awaitMergeCommit(turn, merged.merge.commit);
  const predates = await new Landing(turn.branch, merged).predates(turn.project);
  return predates ? 'The pull request was merged before the project was first found.' : undefined;
}

async function awaitMergeCommit({ branch, signal }: Turn, commit: string): Promise<void> {
  for (const wait of [...MERGE_WAITS_MS, 0]) {
    if (await branch.holds(commit)) return;
    await setTimeout(wait, undefined, { signal });
    branch.forgetTip();
  }
  await branch.clone.requireHistory(await branch.tip());
  throw new LastingFault(
    `The merge commit ${commit} is not on ${branch.name}; was the branch force-pushed? If it comes back, retry the run.`,
  );
}

/** Loads the config at the tip and stores what it says about the project. Nothing if the config is gone. */
async function refreshProject(turn: Turn): Promise<Reading['loaded'] | undefined> {
  const { branch, lease, project } = turn;
  const tip = await branch.tip();
  const loaded = await branch.loadConfig(tip);
  if (loaded.state === 'absent') {
    await lease.write((sql) => stopProject(sql, project.key, `The branch ${branch.name} has no ${CONFIG_PATH}.`));
    return undefined;
  }
  const reading = await readProject(turn.services, project, { tip, loaded, read: branch.filesAt(tip) });
  await lease.write((sql) => storeReading(sql, project, reading));
  if (loaded.state === 'loaded') await followReleaseBranches(turn, loaded.config);
  await turn.reloadProject();
  return loaded;
}

/** The default branch's config is the one that says which branches are projects. */
async function followReleaseBranches({ services, project }: Turn, config: Config): Promise<void> {
  if (project.branch !== project.repository.defaultBranch) return;
  const { repository, scan } = await getRepository(services.database, project.repository.id);
  if (isDeepStrictEqual(scan.releaseBranches, releaseBranchesOf(config, repository))) return;
  await scanRepository(services, repository.id, new Date());
}
