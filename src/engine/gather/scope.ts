import { actionOf } from '../../actions/steps.ts';
import type { Config } from '../../config/schema.ts';
import { readsMerges } from '../../release/changes/levels.ts';
import type { Scope } from '../../release/changes/selection.ts';
import type { Component } from '../../release/component.ts';
import type { ActionEntry } from '../../release/runs/action-entry.ts';
import { BRANCH_UPDATED } from '../../release/workloads/branch-update.ts';
import { RELEASE_REQUESTED } from '../../release/workloads/release-request.ts';
import { hears } from '../../release/workloads/subscription.ts';
import type { Agent } from '../../release/workloads/template.ts';
import type { Execution } from '../execution.ts';

// Which of the unreleased changes a run answers for.

const MERGE_EVENTS = ['pull_request_merged', 'staged_workload_released'];

/** Chef's hosted bot goes by the version file and the workload alone. A key that it never had ends the likeness. */
export function isLikeHostedBot({ run }: Execution, { compat, release }: Config, component: Component): boolean {
  const usesHistory =
    release.batch || component.versionFrom === 'tags' || !readsMerges(component.bump) || !component.isWhole;
  return compat === 'chef' && !usesHistory && run.workload.event !== RELEASE_REQUESTED;
}

export function scopeOf(execution: Execution, config: Config, component: Component): Scope {
  // Each component counts from its own last tag, so one that was left behind could not be told from one that is out.
  if (!readsMerges(component.bump) || !component.isWhole) return 'everything';
  if (execution.merges.length === 0) return recordsPending(execution, config, component) ? 'everything' : 'own';
  if (config.release.batch && isForMerges(execution)) return 'batch';
  // A merge that was passed over cannot get a tag of its own later, since that would be below this one.
  return component.versionFrom === 'tags' ? 'earlier' : 'own';
}

export function isForMerges({ run, merges }: Execution): boolean {
  return merges.length > 0 && MERGE_EVENTS.includes(run.workload.event);
}

/** Whether merges wait for a run such as this one. If each gets its version anyway, a nightly bump has nothing to wait for. */
function recordsPending({ run, ports }: Execution, config: Config, { versionFrom }: Component): boolean {
  if ([RELEASE_REQUESTED, BRANCH_UPDATED].includes(run.workload.event) || versionFrom === 'tags') return true;
  const { bumps, listings } = stepsOfMerges(config, ports.agent);
  return bumps.length === 0 && (config.release.batch || listings.length > 0);
}

/** How the config treats a merge. A bump that has to be asked for with a label leaves the other merges pending. */
export function stepsOfMerges({ subscriptions }: Config, agent: Agent): Record<'bumps' | 'listings', ActionEntry[]> {
  const entries = subscriptions
    .filter(({ pattern }) => MERGE_EVENTS.some((event) => hears(pattern, agent, event)))
    .flatMap(({ actions }) => actions);
  return {
    bumps: entries.filter((entry) => actionOf(entry)?.releases && !entry.filters.only_if_labels?.length),
    listings: entries.filter(({ action }) => action === 'built_in:update_changelog'),
  };
}

/** The whole repository is released, and its changes are pull requests. */
export function isOneForMerges({ isWhole, bump }: Component): boolean {
  return isWhole && readsMerges(bump);
}
