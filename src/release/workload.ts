import type { PullRequest } from './pull-request.ts';
import { type Agent, projectId, type Variables } from './template.ts';

/** Something that happened. Workloads are stored as they are, so a field may be added but never changed. */
export interface Workload {
  /** What makes it this event and no other, however often and by whatever way it arrives. */
  key: string;
  /** What subscriptions are matched against. */
  id: string;
  /** Another id that it answers to, in the project where it happened. */
  localId?: string | undefined;
  event: string;
  /** How it reads to a person. */
  name: string;
  /** What templates and scripts can read. */
  metadata: Variables;
  /** Set if it tells of a private repository. Then it reaches only this owner's projects. */
  privateTo?: string | undefined;
  /** Oldest first. Only a staging area makes a workload with more than one. */
  pullRequests: PullRequest[];
  promotion?: Promotion | undefined;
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
}

/** Everything that a project's scripts and templates may know about a workload. */
export function workloadVariables(workload: Workload, agent: Agent): Variables {
  return {
    repo: agent.repository,
    branch: agent.branch,
    name: workload.name,
    agent_config_github_repo: agent.repository,
    ...workload.metadata,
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
