import type { Condition } from './stored.ts';

/** One action of an action set, as the config gives it. Steps store theirs, so a field may be added but never changed. */
export interface ActionEntry {
  /** `type:name`, with its templates unfilled. */
  action: string;
  filters: Filters;
  /** Every other key of the entry, as it was written. The action's own schema parses these. */
  options: Record<string, unknown>;
}

export interface Filters {
  ignore_labels?: string[] | undefined;
  not_if_labels?: string[] | undefined;
  only_if_labels?: string[] | undefined;
  ignore_commands?: string[] | undefined;
  only_if_modified?: string[] | undefined;
  not_if_modified?: string[] | undefined;
  ignore_paths?: string[] | undefined;
  ignore_team_members?: string[] | undefined;
  only_if_team_member?: string[] | undefined;
  only_if?: string[] | undefined;
  not_if?: string[] | undefined;
  only_if_conditions?: Condition[] | undefined;
  post_commit?: boolean | undefined;
  always_run?: boolean | undefined;
  /** Leaves the step out of Slack reports, unless it fails. */
  silent?: boolean | undefined;
}
