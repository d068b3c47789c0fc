import type { Filters } from './filters.ts';
import { matchesGlob } from './glob.ts';
import { type Agent, agentVariables, fillTemplate } from './template.ts';

/** One action of an action set, as the config gives it. Steps store theirs, so a field may be added but never changed. */
export interface ActionEntry {
  /** `type:name`, with its templates unfilled. */
  action: string;
  filters: Filters;
  /** Every other key of the entry. The action checks these itself. */
  options: Record<string, unknown>;
}

export interface Subscription {
  /** Names it in runs and commits: the pattern, and which one it is if the config repeats the pattern. */
  key: string;
  pattern: string;
  actions: ActionEntry[];
}

/** Gives each subscription a key that outlives edits to the rest of the config. */
export function withKeys(subscriptions: Omit<Subscription, 'key'>[]): Subscription[] {
  const seen = new Map<string, number>();
  return subscriptions.map((subscription) => {
    const count = (seen.get(subscription.pattern) ?? 0) + 1;
    seen.set(subscription.pattern, count);
    return { ...subscription, key: count === 1 ? subscription.pattern : `${subscription.pattern} (${count})` };
  });
}

export function matchesWorkload(pattern: string, agent: Agent, workloadId: string): boolean {
  return matchesGlob(fillTemplate(pattern, agentVariables(agent)), workloadId);
}
