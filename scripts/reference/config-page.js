import { actions } from '../../build/actions/index.js';
import { CODES } from '../../build/config/findings.js';
import { MAX_BASES } from '../../build/config/inherit.js';
import { RENAMED_KEYS, RETIRED_KEYS } from '../../build/config/normalize/keys.js';
import { ACTION_SET_KEYS } from '../../build/config/normalize/subscriptions.js';
import { configSchema } from '../../build/config/schema.js';
import { filters } from '../../build/config/subscription-schema.js';
import { groupBy } from '../../build/lib/group-by.js';
import { describe } from './describe.js';
import { code, codes, generatedFrom, list, table } from './markdown.js';

const KEY_COLUMNS = ['Value', 'Meaning'];
const COMPONENT = 'components[].NAME.';
const ARGUMENTS = {
  script: 'PATH [ARGUMENTS]',
  template: 'TEMPLATE',
  pipeline: 'PIPELINE',
  area: 'AREA',
  name: 'NAME',
};

export function configPage() {
  const all = [...actions];
  const available = all.filter(([, { effect }]) => effect !== 'unavailable');
  return `${generatedFrom('the schema or the actions')}

# Config reference

The config is \`.expeditor/config.yml\`, or \`config.yaml\` if there is none. [Workloads](workloads.md) lists the events.
Editors that read JSON Schema can complete and check it with [config.schema.json](../../config.schema.json), which is also
at the root of the package.

## Keys

No top-level key is required. A list may be written as its only item. \`[]\` stands for an item of a list, and \`NAME\` for
an item written as \`- name\`, or as \`- name:\` with keys below it. A time is written as \`90s\`, \`30m\`, \`1h30m\` or \`2d\`.
A flag is \`true\` or \`false\`. A value's default follows it in parentheses.

${keyTable(keyRows(describe(configSchema)))}

## Filters

They go below an action. Every one must allow it, and a skip is no failure.

${table(['Filter', ...KEY_COLUMNS], keyRows(describe(filters)).map(cellsOf))}

## Actions

By default, these run before the commit:

${actionList(available.filter(([, { phase }]) => phase === 'pre-commit'))}

And these run after it:

${actionList(available.filter(([, { phase }]) => phase !== 'pre-commit'))}

### Actions that are not available

These load with a warning. Their steps fail by name after the commit, so the release stands.

${actionList(all.filter((each) => !available.includes(each)))}

### Options

They go below an action, beside its filters.

${optionTable(all)}

## Base configs

A config is laid over its \`base_config\`, which may have a base of its own, up to ${MAX_BASES} deep. Maps are joined key by key, and
the local value wins. Subscriptions, pipelines, schedules and staging areas are inherited too, except those whose pattern
or name the local file repeats. Any other list is replaced whole, and \`[]\` empties any list. Scripts and templates are
always the project's own.

## Older forms

These work, with a warning that shows today's form. So do an action set without dashes, filters in a list or level with
their action, \`bash: PATH\` with a space, \`workloads\` for \`workload\`, and \`ruby_gem_published:GEM:VERSION\`.

${table(
  ['Key', 'Is read as'],
  [
    ...Object.entries(RENAMED_KEYS).map((names) => names.map(code)),
    ...Object.entries({
      ...ACTION_SET_KEYS,
      'artifact_actions.promoted_to_CHANNEL': 'artifact_published:CHANNEL:PRODUCT_KEY:{{version_constraint}}',
    }).map(([key, pattern]) => [code(key), `A subscription to ${code(pattern)}`]),
  ],
)}

Retired keys are ignored, with a warning: ${Object.keys(RETIRED_KEYS).map(code).join(', ')}.

## Findings

\`expeditor validate [DIR]\` lists them, and exits with 1 if any is an error. With \`--json\` it prints \`{"findings": [...]}\`,
each with \`code\`, \`severity\`, \`file\`, \`line\`, \`column\`, \`excerpt\` (that line), \`remedy\`, and a \`message\` that ends with
the remedy.

An error stops runs, and a warning does not. A mistake in a subscription stops only that one, and a wrong value elsewhere
stops those that depend on it. If none does, the value is ignored with a warning. Everything is stopped only by a file
or base that cannot be read, or by a wrong \`compat\`, release branch or staging area.

${list(Object.entries(CODES).map(([name, meaning]) => [code(name), meaning]))}
`;
}

/** Actions that do the same share an item. */
function actionList(entries) {
  const usageOf = ([name, { argument }]) => (argument ? `${name}:${ARGUMENTS[argument]}` : name);
  const alike = groupBy(entries, ([, { summary }]) => summary);
  return list([...alike].map(([summary, same]) => [codes(same.map(usageOf)), summary]));
}

/** Actions that have the same option share its row. */
function optionTable(entries) {
  const options = entries.flatMap(([action, { options }]) =>
    keyRows(describe(options)).map((key) => ({ action, key })),
  );
  const alike = [...groupBy(options, ({ key }) => JSON.stringify(key)).values()];
  const rows = alike.map((same) => [codes(same.map(({ action }) => action)), ...cellsOf(same[0].key)]);
  return table(['Action', 'Option', ...KEY_COLUMNS], rows);
}

/** The keys that repeat one of `release` are named below the table. */
function keyTable(keys) {
  const paths = keys.map(({ path }) => path);
  const ofComponents = keys.filter(
    ({ path }) => paths.includes(path.replace(COMPONENT, 'release.')) && path.startsWith(COMPONENT),
  );
  const names = new Set(ofComponents.map(({ path }) => /^\w+/.exec(path.slice(COMPONENT.length))[0]));
  const olderOf = ({ meaning }) => /^The older spelling of (\S+),/.exec(meaning)?.[1];
  const older = keys.filter(olderOf);
  const others = keys.filter((key) => !ofComponents.includes(key) && !older.includes(key));
  return `${table(['Key', ...KEY_COLUMNS], others.map(cellsOf))}

A component, \`components[].NAME\`, also takes these keys of \`release\`: ${codes([...names])}.

These older spellings work, and the key of \`release\` wins: ${older.map((key) => `${code(key.path)} for ${olderOf(key)}`).join(', ')}.`;
}

const cellsOf = ({ path, value, meaning }) => [code(path), value, meaning];

/** A row for each key, and for each key below it. */
function keyRows({ properties = {}, required = [] }, prefix = '') {
  return Object.entries(properties).flatMap(([key, schema]) => {
    const path = prefix + key;
    const value = kindOf(schema) + (required.includes(key) ? ', required' : defaultOf(schema));
    const own = { path, value, meaning: schema.description ?? '' };
    return [...(schema.properties && !schema.description ? [] : [own]), ...rowsBelow(schema, path)];
  });
}

function rowsBelow(schema, path) {
  if (schema.items) return rowsBelow(schema.items, `${path}[]`);
  if (schema.kind === 'named') return keyRows(schema.additionalProperties, `${path}.NAME.`);
  return keyRows(schema, `${path}.`);
}

function kindOf({ kind, type, enum: values, orFlag }) {
  if (values) return codes(values);
  if (kind === 'flag' || type === 'boolean') return 'flag';
  if (kind === 'time') return 'time';
  if (type === 'object') return orFlag ? 'flag or map' : 'map';
  return type === 'array' ? 'list' : 'text';
}

function defaultOf({ default: value }) {
  return value === undefined || typeof value === 'object' ? '' : ` (${code(value)})`;
}
