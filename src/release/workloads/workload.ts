import { isMergedInto, type MergedPullRequest, type PullRequest } from '../repositories/pull-request.ts';
import { type Agent, projectId, type Variables } from './template.ts';

/** Something that happened. Workloads are stored as they are, so a field may be added but never changed. */
export interface Workload {
  /** What makes it this event and no other, however often and by whatever way it arrives. */
  key: string;
  /** For what a staging area releases: the keys that it would have had if the area had opened sooner. */
  includes?: string[] | undefined;
  /** What subscriptions are matched against. */
  id: string;
  /** Another id that it answers to, in the project where it happened. */
  localId?: string | undefined;
  /** Another id that it answers to everywhere. */
  otherId?: string | undefined;
  event: string;
  /** The branch where it happened, with the repository's name at the time. */
  origin?: { repositoryId: number; fullName: string; branch: string } | undefined;
  /** How it reads to a person. */
  name: string;
  /** What templates and scripts can read. */
  metadata: Variables;
  /** Set if it tells of a private repository. Then it reaches only this owner's projects. */
  privateTo?: string | undefined;
  /** Oldest first. Only a staging area makes a workload with more than one. */
  pullRequests: PullRequest[];
  promotion?: Promotion | undefined;
  /** The build that it tells of. */
  build?: number | undefined;
  /** The runs that published it, or whose end it tells of. */
  runs?: number[] | undefined;
  /** If it repeats what other workloads said, the ids of the repositories that those told of. */
  sources?: number[] | undefined;
  /** What led to it is older than a restore, so the journal that was replaced may have dealt with it. */
  isInDoubt?: boolean | undefined;
  /** The subscriptions whose runs led to it, earliest first. */
  chain: string[];
}

export interface Promotion {
  /** What was asked for: a version, or the channel whose head moves on. */
  promotable: string;
  /** The version that moves, where it is known. */
  version?: string | undefined;
  sourceChannel: string;
  targetChannel: string;
  promoter: string;
  forced: boolean;
  /** The request named the target, so it also counts as a promotion of the source channel. */
  namesTarget?: true | undefined;
  reason?: string | undefined;
  /** The Slack channel where it was asked for. */
  askedIn?: string | undefined;
}

export type PromotionWorkload = Workload & { promotion: Promotion };

/** The most subscriptions that one chain may pass through. */
const LONGEST_CHAIN = 25;

export function happenedIn(
  { origin, event }: Workload,
  project: { repository: { id: number }; branch: string },
  wanted: string,
): boolean {
  return event === wanted && origin?.repositoryId === project.repository.id && origin.branch === project.branch;
}

/** Other workloads may carry a promotion along, such as the one that tells other projects of its end. */
export function isPromotionIn(
  workload: Workload,
  project: { repository: { id: number }; branch: string },
): workload is PromotionWorkload {
  return workload.promotion !== undefined && happenedIn(workload, project, 'project_promoted');
}

/** The merges into the project that a workload is to release: its own, or those that a staging area has let go. */
export function mergesReleasedBy(
  workload: Workload,
  project: { repository: { id: number }; branch: string },
): MergedPullRequest[] {
  if (!['pull_request_merged', 'staged_workload_released'].some((event) => happenedIn(workload, project, event)))
    return [];
  return workload.pullRequests.filter((pullRequest) =>
    isMergedInto(pullRequest, project.repository.id, project.branch),
  );
}

/** The pull request into the project that the workload tells of being opened or pushed to. */
export function openPullRequestOf(
  workload: Workload,
  project: { repository: { id: number }; branch: string },
): PullRequest | undefined {
  const isOpen = ['pull_request_opened', 'pull_request_synchronized'].some((event) =>
    happenedIn(workload, project, event),
  );
  return isOpen ? workload.pullRequests[0] : undefined;
}

/** The ids of the repositories that a workload tells of. */
export function repositoriesIn({ origin, sources = [], pullRequests }: Workload): number[] {
  const own = origin ? [origin.repositoryId] : [];
  return [...new Set([...own, ...sources, ...pullRequests.map(({ repository }) => repository.id)])];
}

/** The workload with the id that it would have now, if its repository has been renamed since. */
export function underName(workload: Workload, repository: { id: number; fullName: string }): Workload {
  const { origin, id, otherId } = workload;
  if (origin?.repositoryId !== repository.id) return workload;
  const renamed = (text: string): string => text.replace(`:${origin.fullName}:`, () => `:${repository.fullName}:`);
  return { ...workload, id: renamed(id), otherId: otherId && renamed(otherId) };
}

/** The workload as it would be had it happened on the branch under its new name. */
export function onBranch(workload: Workload, repositoryId: number, from: string, to: string): Workload {
  const { origin, id, metadata, pullRequests } = workload;
  if (origin?.repositoryId !== repositoryId || origin.branch !== from) return workload;
  return {
    ...workload,
    id: id.replace(`${origin.fullName}:${from}`, () => `${origin.fullName}:${to}`),
    origin: { ...origin, branch: to },
    metadata: metadata.branch === from ? { ...metadata, branch: to } : metadata,
    pullRequests: pullRequests.map((pullRequest) =>
      pullRequest.base === from ? { ...pullRequest, base: to } : pullRequest,
    ),
  };
}

export function chainLink(project: string, subscription: string): string {
  return `${project} (${subscription})`;
}

/** Why a subscription must not run for a workload that it has led to itself, or that ends too long a chain. */
export function whyCutOff({ chain }: Workload, link: string): string | undefined {
  const remedy = 'Narrow the pattern of one of them.';
  const start = chain.indexOf(link);
  if (start >= 0)
    return `These subscriptions form a loop, which is cut off here: ${[...chain.slice(start), link].join(' → ')}. ${remedy}`;
  return chain.length >= LONGEST_CHAIN
    ? `A chain of ${LONGEST_CHAIN} subscriptions led here, and is cut off as a likely loop. ${remedy}`
    : undefined;
}

/** Everything that a project's scripts and templates may know about a workload. */
export function workloadVariables(workload: Workload, agent: Agent, subscription?: string | null): Variables {
  // What is written for a channel's head has always been given that channel.
  const source = workload.promotion?.namesTarget && workload.promotion.sourceChannel;
  return {
    repo: agent.repository,
    branch: agent.branch,
    name: workload.name,
    agent_config_github_repo: agent.repository,
    ...workload.metadata,
    ...(source && subscription?.includes(`:${source}:`) && { promotable: source }),
    agent_id: projectId(agent),
    id: workload.id,
    event: workload.event,
  };
}

/** The same variables under the names that scripts read: `merge_commit` is `EXPEDITOR_MERGE_COMMIT`. */
export function toEnvironment(variables: Variables): Record<string, string> {
  return Object.fromEntries(
    Object.entries(variables).map(([name, value]) => [`EXPEDITOR_${name.toUpperCase().replace(/\W/g, '')}`, value]),
  );
}
