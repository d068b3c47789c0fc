import type { Config } from '../../config/schema.ts';
import type { ReleasePlan } from '../../release/plan/index.ts';
import type { NamedVersion } from '../../release/proposals/record.ts';
import type { MergedPullRequest } from '../../release/repositories/pull-request.ts';
import type { Execution } from '../execution.ts';
import type { OwnCommit } from '../own-commits.ts';
import type { Workspace } from '../ports.ts';

/** What one attempt of a run plans from. */
export interface Ground {
  execution: Execution;
  config: Config;
  workspace: Workspace;
  /** What other runs have committed for the workload. */
  made: OwnCommit[];
  /** What the attempt before this one planned. */
  earlier: ReleasePlan | null;
  /** The changes go into a pull request, so no tag is made that could hold too much. */
  isProposal: boolean;
  /** Given if the plan is for a release pull request. */
  proposing?: Proposing;
}

/** What a release pull request's plan depends on, besides the files and the history. */
export interface Proposing {
  /** The components that it is for. Without them, it is for all. */
  paths: string[] | undefined;
  /** The versions that people have set in it, by the component's path. */
  named: Map<string, NamedVersion>;
  /** Our own merged pull requests, which are no changes. */
  ownMerges: MergedPullRequest[];
  /** The branch's commits after the one that is planned on. Their tags do not count. */
  unseen: Set<string>;
  /** Commits that have the workspace's versions, which the branch's tip may not. */
  earlier: string[];
}
