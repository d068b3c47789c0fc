import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { CONFIG_PATH } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import { LastingFault } from '../release/faults.ts';
import { matchesWorkload, type Subscription } from '../release/subscription.ts';
import type { PullRequest, Workload } from '../release/workload.ts';
import { agentOf, saveReading, stopProject } from '../store/projects.ts';
import { getRepository } from '../store/repositories.ts';
import { Merge } from './history.ts';
import { describeBrokenConfig, readProject } from './reading.ts';
import { releaseBranchesOf, scanRepository } from './scan.ts';
import type { Turn } from './turn.ts';

/** GitHub's webhooks can be a moment ahead of its git servers. */
const MERGE_WAITS_MS = [500, 1500, 3000];

export interface Match {
  subscriptions: Subscription[];
  /** What came of the workload, for whoever asks why something did or did not happen. */
  outcome: string;
  /** The project's config was read, and this is its business. */
  concernsProject: boolean;
}

/** Decides which of the project's subscriptions a workload starts, by the config at the branch's tip. */
export async function matchWorkload(turn: Turn, workload: Workload): Promise<Match> {
  const { pullRequest } = workload;
  const reason = await whyNoProject(turn, workload);
  if (reason) return passOver(reason);
  if (pullRequest) await awaitMergeCommit(turn, pullRequest);
  if (pullRequest && (await new Merge(turn.branch, pullRequest).predates(turn.project))) {
    return passOver('The pull request was merged before the project was first found.');
  }
  const config = await refreshProject(turn);
  if (!config) return passOver(`The branch ${turn.project.branch} has no ${CONFIG_PATH}.`);
  const subscriptions = config.subscriptions.filter(({ pattern }) =>
    matchesWorkload(pattern, agentOf(turn.project), workload.id),
  );
  const outcome =
    subscriptions.length > 0
      ? `Matched ${subscriptions.map(({ key }) => key).join(', ')}.`
      : 'No subscription matches it.';
  return { subscriptions, outcome, concernsProject: true };
}

function passOver(outcome: string): Match {
  return { subscriptions: [], outcome, concernsProject: false };
}

/** A branch that is not a project gets another look, since this very merge may have made it one. */
async function whyNoProject(turn: Turn, { pullRequest }: Workload): Promise<string | undefined> {
  const { active, repository, branch } = turn.project;
  if (active) return undefined;
  const since = pullRequest ? new Date(pullRequest.mergedAt) : new Date();
  const reasons = await scanRepository(turn.services, repository.id, since);
  await turn.reloadProject();
  return reasons.get(branch);
}

async function awaitMergeCommit({ branch, signal }: Turn, { mergeCommit }: PullRequest): Promise<void> {
  for (const wait of [...MERGE_WAITS_MS, 0]) {
    const tip = await branch.tip();
    if (tip === mergeCommit || (await branch.clone.isAncestor(mergeCommit, tip))) return;
    await setTimeout(wait, undefined, { signal });
    branch.forgetTip();
  }
  throw new LastingFault(
    `The merge commit ${mergeCommit} is not on ${branch.name}; was the branch force-pushed? If it comes back, retry the run.`,
  );
}

/** Loads the config at the tip and stores what it says about the project. Nothing if the config is gone. */
async function refreshProject(turn: Turn): Promise<Config | undefined> {
  const { branch, lease, project } = turn;
  const tip = await branch.tip();
  const loaded = await branch.loadConfig(tip);
  if (loaded.state === 'absent') {
    await lease.write((sql) => stopProject(sql, project.key, `The branch ${branch.name} has no ${CONFIG_PATH}.`));
    return undefined;
  }
  const reading =
    loaded.state === 'loaded'
      ? await readProject(tip, loaded.config, branch.filesAt(tip))
      : { tip, reason: describeBrokenConfig(loaded.findings) };
  await lease.write((sql) => saveReading(sql, project.key, reading));
  const config = await branch.requireConfig(tip);
  await followReleaseBranches(turn, config);
  await turn.reloadProject();
  return config;
}

/** The default branch's config is the one that says which branches are projects. */
async function followReleaseBranches({ services, project }: Turn, config: Config): Promise<void> {
  if (project.branch !== project.repository.defaultBranch) return;
  const { repository, scan } = await getRepository(services.database, project.repository.id);
  if (isDeepStrictEqual(scan.releaseBranches, releaseBranchesOf(config, repository))) return;
  await scanRepository(services, repository.id, new Date());
}
