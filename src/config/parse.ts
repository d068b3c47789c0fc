import type { z } from 'zod';
import { didYouMean } from '../lib/suggest.ts';
import type { Subscription } from '../release/workloads/subscription.ts';
import { error, type Finding, type Place, warning } from './findings.ts';
import { configSchema } from './schema.ts';
import { FILTER_NAMES } from './subscription-schema.ts';
import { childOf, describePath, itemsOf, nearestTo, type Path, prune, type Tree, toData } from './tree.ts';
import { describeIssue, IS_MISSING, keysKnownTo } from './values.ts';

type Issue = z.core.$ZodIssue;

export interface Parsed {
  /** What the config says, less its mistakes. */
  data: z.output<typeof configSchema>;
  /** An error that names no subscription stops them all. */
  findings: Finding[];
}

/** Without these, nobody can tell which runs to start or how to write anything. */
const VITAL = /^(?:compat|release_branches|subscriptions|staging_areas(?!.*\.timeout$))/;

const uses =
  (...names: string[]) =>
  ({ actions }: Subscription): boolean =>
    actions.some(({ action }) => names.some((name) => action === `built_in:${name}`));

/** The subscriptions that would release something else if a key fell back to its default. */
const DEPENDENTS: [RegExp, (subscription: Subscription) => boolean][] = [
  [
    /^(?:github|release)(?:$|\.(?:version_|tag_format))/,
    uses('bump_version', 'update_version_files', 'update_changelog', 'rollover_changelog'),
  ],
  [/^(?:changelog|(?:github|release)\.changelog_file)/, uses('update_changelog', 'rollover_changelog')],
  [/^(?:release\.|components|github\.(?:m\w+_bump_labels|bump_from))/, uses('bump_version')],
  [/^(?:artifact_channels|promote\.allowed)/, ({ pattern }) => pattern.startsWith('project_promoted')],
  [/^pipelines.*\.runner$/, ({ actions }) => actions.some(({ action }) => action.startsWith('trigger_pipeline:'))],
];

/** Parses all that can be parsed. Each mistake is pruned from the tree, and laid to the subscriptions that it stops. */
export function parseTree(root: Tree): Parsed {
  let result = configSchema.safeParse(toData(root), { error: describeIssue });
  const isList = Array.isArray(childOf(root, 'subscriptions')?.value);
  const mistakes = (result.error?.issues ?? []).map((issue) => ({
    issue,
    at: nearestTo(root, issue.path).at,
    within: issue.path[0] === 'subscriptions' && isList && nearestTo(root, issue.path.slice(0, 2)),
  }));
  // Pruning a value that is required leaves the thing around it unfit, so that goes in the next round.
  while (!result.success) {
    const unfit = new Set(result.error.issues.map(({ path }) => nearestTo(root, path)));
    if (unfit.has(root)) root.value = null;
    prune(root, unfit);
    result = configSchema.safeParse(toData(root));
  }
  // Pruning a list of who may promote would leave no list, which lets everybody in.
  if (mistakes.some(({ issue }) => issue.path[0] === 'promote')) result.data.promote.allowed = [];
  // Nor may a slip in `approvals` leave a channel without them.
  if (mistakes.some(({ issue: { path } }) => path[0] === 'artifact_channels' && path.length > 1))
    for (const channel of result.data.artifact_channels ?? []) channel.frozen = true;
  const { subscriptions } = result.data;
  const keys = new Map(itemsOf(childOf(root, 'subscriptions')).map((tree, index) => [tree, subscriptions[index]?.key]));
  const findings = mistakes.flatMap(({ issue, at, within }) => {
    const known = keysKnownTo(issue);
    if (known) return [unknownKey(at, issue.path, known)];
    if (!within) return blameDependents(wrongValue(at, issue), nameAt(issue.path), subscriptions);
    // One without a pattern has no key, and no run that could fail.
    const subscription = keys.get(within) ?? nameAt(issue.path.slice(0, 2));
    return [{ ...wrongValue(at, issue), subscription, action: actionIn(issue.path) }];
  });
  return { data: result.data, findings };
}

function blameDependents(finding: Finding, key: string, subscriptions: Subscription[]): Finding[] {
  if (VITAL.test(key)) return [finding];
  const stopped = subscriptions.filter(DEPENDENTS.find(([keys]) => keys.test(key))?.[1] ?? (() => false));
  if (stopped.length > 0) return stopped.map((subscription) => ({ ...finding, subscription: subscription.key }));
  const meanwhile = key.startsWith('promote') ? 'nobody may promote from Slack' : 'it is ignored';
  return [{ ...finding, severity: 'warning', remedy: `${finding.remedy} Until then ${meanwhile}.` }];
}

export function wrongValue(at: Place, { path, message }: Pick<Issue, 'path' | 'message'>): Finding {
  const remedy = message === IS_MISSING ? 'Add it.' : 'Correct it or remove it.';
  return error('CONFIG-001', at, `${nameAt(path)} ${message}.`, remedy);
}

/** Keys that are often written at the wrong depth, and where they belong. */
const HOMES: [string[], string][] = [
  [FILTER_NAMES, 'an action'],
  [['alias'], 'project'],
  [['notify_channel'], 'slack'],
  [['version_file', 'changelog_file', 'version_tag_format', 'major_bump_labels', 'minor_bump_labels'], 'github'],
  [['delete_branch_on_merge', 'enforce_dco_signoff'], 'github'],
  [['bump_from', 'version_from', 'batch', 'tag_format', 'types', 'below_1', 'first_version'], 'release'],
  [['rollup_header', 'categories'], 'changelog'],
];

export function unknownKey(at: Place, path: Path, known: string[]): Finding {
  const key = String(path.at(-1));
  const home = HOMES.find(([keys]) => keys.includes(key))?.[1];
  const remedy = home ? `Did you mean to put it below ${home}?` : didYouMean(key, known).trim() || 'Remove it.';
  return warning('CONFIG-003', at, `${nameAt(path)} is an unknown key, and is ignored.`, remedy);
}

/** Inside an action, its name says more than the way to it, which an older form may not even have. */
function nameAt(path: Path): string {
  return describePath(actionIn(path) ? path.slice(4) : path);
}

function actionIn([top, , key, , action]: Path): string | undefined {
  return top === 'subscriptions' && key === 'actions' && typeof action === 'string' ? action : undefined;
}
