import type { MergeHistory, Release } from '../../actions/action.ts';
import type { Config } from '../../config/schema.ts';
import type { RunRecord } from './record.ts';
import type { Workspace } from './workspace.ts';

/** What the steps of one phase share. */
export interface Stage {
  record: RunRecord;
  config: Config;
  workspace: Workspace;
  merge?: MergeHistory | undefined;
  /** What the first step that changed anything proposed for the commit. */
  subject?: string | undefined;
  release?: Release | undefined;
}
