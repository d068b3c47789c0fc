import { distance } from 'fastest-levenshtein';
import { didYouMean } from '../../lib/suggest.ts';
import { childOf, copyOf, entriesOf, itemsOf, mapOf, type Tree, textOf } from '../tree.ts';
import { modernizeActions } from './actions.ts';
import { take, type Warn } from './forms.ts';

/** Each pattern gets a copy of the actions, so a longer list is left for the schema to refuse. */
const MAX_PATTERNS = 20;

const PROMOTED = 'project_promoted:{{agent_id}}:*';

/** Keys that held an action set, and the pattern that each stands for. */
export const ACTION_SET_KEYS = {
  merge_actions: 'pull_request_merged:{{github_repo}}:{{release_branch}}:*',
  'promote.actions': PROMOTED,
  'promote.action': PROMOTED,
};

export function modernizeSubscriptions(root: Tree, warn: Warn): void {
  const written = childOf(root, 'subscriptions');
  const older = [...fromActionSets(root, warn), ...fromArtifactActions(root, warn)];
  tidyPromote(root, warn);
  // Text in place of the list is for the schema to refuse.
  if (textOf(written) !== undefined || (!written && older.length === 0)) return;
  const subscriptions = [...listed(written, warn), ...older]
    .toSorted((a, b) => a.at.line - b.at.line)
    .flatMap((subscription) => onePerWorkload(subscription, warn));
  for (const subscription of subscriptions) {
    hyphenateGem(childOf(subscription, 'workload'), warn);
    modernizeActions(childOf(subscription, 'actions'), warn);
  }
  entriesOf(root)?.set('subscriptions', { at: (written ?? root).at, value: subscriptions });
}

function fromActionSets(root: Tree, warn: Warn): Tree[] {
  return Object.entries(ACTION_SET_KEYS).flatMap(([key, pattern]) => {
    const actions = take(root, key);
    return actions ? [subscribe(key, pattern, actions, warn)] : [];
  });
}

/** Of several products the first is the primary one, so that each set runs once for a version. */
function fromArtifactActions(root: Tree, warn: Warn): Tree[] {
  const product = textOf(itemsOf(childOf(root, 'product_key'))[0]);
  const sets = entriesOf(take(root, 'artifact_actions')) ?? [];
  return [...sets].flatMap(([key, actions]) => {
    const name = `artifact_actions.${key}`;
    const channel = /^promoted_to_(.+)$/.exec(key)?.[1];
    const pattern = `artifact_published:${channel}:${product}:{{version_constraint}}`;
    if (channel && product) return [subscribe(name, pattern, actions, warn)];
    if (channel) warn(actions.at, `${name} needs a product_key.`, 'Add one at the top level.', 'ARTIFACT-001');
    else warn(actions.at, `${name} is an unknown key, and is ignored.`, 'Write promoted_to_CHANNEL.', 'CONFIG-003');
    return [];
  });
}

/** Only `allowed` is still read there. A list that is blank or misspelt must not let everybody in, so it is empty. */
function tidyPromote(root: Tree, warn: Warn): void {
  const promote = childOf(root, 'promote');
  const entries = entriesOf(promote);
  if (!entries) {
    if (itemsOf(promote).every((item) => entriesOf(item)?.has('allowed') === false)) take(root, 'promote');
    return;
  }
  for (const [key, { at, value }] of [...entries]) {
    if (key === 'allowed') {
      if (value === null) entries.set(key, { at, value: [] });
      continue;
    }
    const remedy = didYouMean(key, ['actions', 'allowed', 'channels']).trim() || 'Remove it.';
    warn(at, `promote.${key} is an unknown key, and is ignored.`, remedy, 'CONFIG-003');
    entries.delete(key);
    if (mayMeanAllowed(key) && !entries.has('allowed')) entries.set('allowed', { at, value: [] });
  }
}

/** Far wider than the rule for suggestions, since to miss a misspelt list here would let everybody promote. */
function mayMeanAllowed(key: string): boolean {
  return distance(key.toLowerCase(), 'allowed') <= Math.max(key.length, 'allowed'.length) / 2;
}

function subscribe(key: string, pattern: string, actions: Tree, warn: Warn): Tree {
  const { at } = actions;
  warn(
    at,
    `${key} is an older form.`,
    `Under subscriptions, write "- workload: ${pattern}" with these as its actions.`,
  );
  return mapOf(at, Object.entries({ workload: { at, value: pattern }, actions }));
}

/** Subscriptions may have been grouped under names, which mean nothing. */
function listed(subscriptions: Tree | undefined, warn: Warn): Tree[] {
  const groups = entriesOf(subscriptions);
  if (!subscriptions || !groups) return itemsOf(subscriptions);
  warn(
    subscriptions.at,
    'subscriptions is written as a map.',
    'Write a list, with each item as "- workload: PATTERN".',
  );
  const isOne = ['workload', 'workloads', 'actions'].some((key) => groups.has(key));
  return isOne ? [subscriptions] : [...groups.values()].flatMap(itemsOf);
}

function onePerWorkload(subscription: Tree, warn: Warn): Tree[] {
  const entries = entriesOf(subscription);
  const key = entries?.has('workload') ? 'workload' : 'workloads';
  const patterns = entries?.get(key);
  if (!entries || !patterns || (key === 'workload' && !Array.isArray(patterns.value))) return [subscription];
  const message = key === 'workloads' ? 'workloads is another spelling of workload.' : 'workload is written as a list.';
  warn(patterns.at, message, 'Write "workload: PATTERN", with one subscription for each pattern.');
  entries.delete(key);
  if (itemsOf(patterns).length > MAX_PATTERNS) return [mapOf(subscription.at, [...entries, ['workload', patterns]])];
  const copies = itemsOf(patterns).map((pattern) => {
    const copy = copyOf(subscription);
    entriesOf(copy)?.set('workload', pattern);
    return copy;
  });
  return copies.length > 0 ? copies : [subscription];
}

function hyphenateGem(pattern: Tree | undefined, warn: Warn): void {
  const [, gem, version] = /^(ruby_gem_published:[^:]+):([^:]+)$/.exec(textOf(pattern) ?? '') ?? [];
  if (!pattern || !gem || !version) return;
  // The colon ended the name. After a hyphen, a star would also match the rest of a longer one.
  pattern.value = `${gem}-${version.replace(/^\*/, '[0-9]*')}`;
  warn(pattern.at, "In a gem's workload, a hyphen comes before the version.", `Write "${pattern.value}".`);
}
