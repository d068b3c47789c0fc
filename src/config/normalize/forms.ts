import type { Code, Place } from '../findings.ts';
import { childOf, entriesOf, itemsOf, mapOf, type Tree, textOf } from '../tree.ts';

// The rewrites that several keys need.

export type Warn = (at: Place, message: string, remedy: string, code?: Code) => void;

/** Removes the value at a dotted path, and the section around it if that is left empty. */
export function take(root: Tree, path: string): Tree | undefined {
  const [key = '', inner] = path.split('.');
  const parent = inner ? childOf(root, key) : root;
  const value = childOf(parent, inner ?? key);
  entriesOf(parent)?.delete(inner ?? key);
  if (inner && entriesOf(parent)?.size === 0) entriesOf(root)?.delete(key);
  return value;
}

/** A list of names with options may have been written as one map, without dashes. */
export function addDashes(list: Tree, what: string, warn: Warn): void {
  const entries = [...(entriesOf(list) ?? [])];
  if (!entries[0]) return;
  warn(list.at, `${what} is written as a map.`, `Write a list, with a dash before each name: "- ${entries[0][0]}:".`);
  list.value = entries.map(([name, options]) => mapOf(options.at, [[name, options]]));
}

/** Puts an item's options below its name, whether they were level with it or in a list. */
export function indentOptions(item: Tree, warn: Warn): void {
  const [first, ...level] = entriesOf(item) ?? [];
  if (!first) return;
  const [name, options] = first;
  if (Array.isArray(options.value) && options.value.every(entriesOf)) {
    warn(options.at, `The options of ${name} are written as a list.`, 'Write each as "key: value", with no dash.');
    options.value = new Map(options.value.flatMap((each) => [...(entriesOf(each) ?? [])]));
  }
  if (!level[0] || (options.value !== null && !entriesOf(options))) return;
  warn(level[0][1].at, `${level[0][0]} is level with ${name}.`, `Indent it further, so that it is below "- ${name}:".`);
  options.value = new Map([...(entriesOf(options) ?? []), ...level]);
  item.value = new Map([first]);
}

/** Without quotes, YAML reads a label such as `Expeditor: Skip All` as a map. */
export function quoteLabels(labels: Tree | undefined, warn: Warn): void {
  for (const label of itemsOf(labels)) {
    const [first, ...others] = entriesOf(label) ?? [];
    if (!first || others.length > 0 || !textOf(first[1])) continue;
    label.value = `${first[0]}: ${textOf(first[1])}`;
    warn(label.at, 'A label that holds a colon needs quotes.', `Write "${label.value}".`);
  }
}
