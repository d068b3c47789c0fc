import { type Agent, projectId, type Variables } from './template.ts';

/** Something that happened. Workloads are stored as they are, so a field may be added but never changed. */
export interface Workload {
  /** What makes it this event and no other, however often and by whatever way it arrives. */
  key: string;
  /** What subscriptions are matched against. */
  id: string;
  event: string;
  /** How it reads to a person. */
  name: string;
  /** What templates and scripts can read. */
  metadata: Variables;
  pullRequest?: PullRequest;
  promotion?: Promotion;
}

export interface PullRequest {
  number: number;
  title: string;
  author: string;
  labels: string[];
  url: string;
  mergeCommit: string;
  mergedAt: string;
  /** How many commits it had before the merge, where GitHub said. */
  commitCount?: number | undefined;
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
}

interface Merge {
  repository: { id: number; fullName: string };
  branch: string;
  pullRequest: PullRequest;
  description: string;
  deliveryId: string;
}

export function mergeWorkload({ repository, branch, pullRequest, description, deliveryId }: Merge): Workload {
  const event = 'pull_request_merged';
  return {
    key: `${event}:${repository.id}:${pullRequest.number}`,
    id: `${event}:${repository.fullName}:${branch}:${pullRequest.number}:${deliveryId}`,
    event,
    name: `${repository.fullName}#${pullRequest.number}`,
    metadata: {
      number: String(pullRequest.number),
      title: pullRequest.title,
      description,
      author: pullRequest.author,
      repo: repository.fullName,
      branch,
      merge_commit: pullRequest.mergeCommit,
    },
    pullRequest,
  };
}

/** `token` tells one request to promote from another. */
export function promotionWorkload(project: string, promotion: Promotion, token: string): Workload {
  const event = 'project_promoted';
  return {
    key: `${event}:${token}`,
    id: `${event}:${project}:${promotion.promotable}:${token}`,
    event,
    name: `${project} (${promotion.promotable})`,
    metadata: {
      project,
      promotable: promotion.promotable,
      source_channel: promotion.sourceChannel,
      target_channel: promotion.targetChannel,
      promoter: promotion.promoter,
      ...(promotion.version === undefined ? {} : { version: promotion.version }),
    },
    promotion,
  };
}

/** Everything that a project's scripts and templates may know about a workload. */
export function workloadVariables(workload: Workload, agent: Agent): Variables {
  return {
    repo: agent.repository,
    branch: agent.branch,
    agent_id: projectId(agent),
    agent_config_github_repo: agent.repository,
    ...workload.metadata,
    id: workload.id,
    event: workload.event,
    name: workload.name,
  };
}

/** The same variables under the names that scripts read: `merge_commit` is `EXPEDITOR_MERGE_COMMIT`. */
export function toEnvironment(variables: Variables): Record<string, string> {
  return Object.fromEntries(
    Object.entries(variables).map(([name, value]) => [`EXPEDITOR_${name.toUpperCase().replace(/\W/g, '')}`, value]),
  );
}
