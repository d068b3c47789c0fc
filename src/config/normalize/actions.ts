import { childOf, entriesOf, itemsOf, mapOf, nameOf, type Tree, textOf } from '../tree.ts';
import { addDashes, indentOptions, quoteLabels, type Warn } from './forms.ts';

const LABEL_FILTERS = ['ignore_labels', 'not_if_labels', 'only_if_labels'];

/** Leaves each entry as `type:name`, or as `type:name:` with its filters below it. */
export function modernizeActions(actions: Tree | undefined, warn: Warn): void {
  if (!actions) return;
  addDashes(actions, 'The action set', warn);
  const entries = itemsOf({ ...actions })
    .filter((entry) => !isPlaceholder(entry, warn))
    .flatMap((entry) => onePerAction(entry, warn));
  for (const entry of entries) {
    closeGap(entry, warn);
    indentOptions(entry, warn);
    dropBareColon(entry, warn);
    for (const filter of LABEL_FILTERS) quoteLabels(childOf(entry, nameOf(entry) ?? '', filter), warn);
  }
  actions.value = entries;
}

/** Examples in guides stand for further actions with `- ...`. */
function isPlaceholder({ value, at }: Tree, warn: Warn): boolean {
  if (value === '...') warn(at, '"..." is no action, and is ignored.', 'Remove it.');
  return value === '...';
}

/** A further key with a colon in it is no filter, but the next action without its dash. */
function onePerAction(entry: Tree, warn: Warn): Tree[] {
  const [first, ...others] = entriesOf(entry) ?? [];
  if (!first) return [entry];
  const split = [mapOf(entry.at, [first])];
  for (const [key, value] of others) {
    if (key.includes(':')) {
      warn(value.at, `${key} has no dash.`, `Write "- ${key}:".`);
      split.push(mapOf(value.at, []));
    }
    entriesOf(split.at(-1))?.set(key, value);
  }
  return split;
}

/** With a space after the colon, YAML reads `bash: path` as a map. */
function closeGap(entry: Tree, warn: Warn): void {
  const [[type, name] = ['', undefined], ...level] = entriesOf(entry) ?? [];
  if (!name || !textOf(name) || type.includes(':')) return;
  const action = `${type}:${textOf(name)}`;
  warn(entry.at, `There is a space after "${type}:".`, `Write "- ${action}".`);
  entry.value = level.length > 0 ? new Map([[action, { at: name.at, value: null }], ...level]) : action;
}

function dropBareColon(entry: Tree, warn: Warn): void {
  const action = nameOf(entry) ?? '';
  if (childOf(entry, action)?.value !== null) return;
  warn(entry.at, `${action} ends in a colon, but has no filters.`, `Write "- ${action}".`);
  entry.value = action;
}
