import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { checkPipeline } from '../../../src/pipelines/definition/check.ts';
import { toMermaid } from '../../../src/pipelines/definition/mermaid.ts';
import { expand, read, realDefinitions } from '../../support/building/definitions.ts';
import { corpusPath, hasCorpus } from '../../support/corpus.ts';

const check = (text) => checkPipeline(text, { file: 'p.yml' });
const withStep = (step) => `steps:\n  - wait\n  - ${step}\n`;

/** Steps that Buildkite's schema refuses too. */
const MALFORMED = [
  ['make test', 'A step must be a map'],
  ['{comand: a}', 'comand is an unknown key. Did you mean "command"?'],
  ['{command: 42}', 'command must be text or a list'],
  ['{commands: [{echo a: b}]}', 'needs quotes'],
  ['{command: a, timeout_in_minutes: 0}', 'must be 1 or more'],
  ['{command: a, timeout_in_minutes: soon}', 'must be a whole number'],
  ['{command: a, parallelism: 1.5}', 'must be a whole number'],
  ['{command: a, key: a b}', 'key must be made of'],
  ['{command: a, key: 123e4567-e89b-12d3-a456-426614174000}', 'UUID'],
  ['{command: a, retry: {automatic: {limit: 11}}}', 'retry.automatic.limit must be 10 at most'],
  ['{command: a, retry: {automatic: [{signal_reason: x}]}}', 'retry.automatic[0].signal_reason must be one of'],
  ['{command: a, retry: {manual: {alowed: false}}}', 'Did you mean "allowed"?'],
  ['{command: a, retry: 3}', 'retry must be a map'],
  ['{command: a, soft_fail: [1]}', 'soft_fail[0] must be a map'],
  ['{command: a, soft_fail: maybe}', 'must be true or false'],
  ['{command: a, depends_on: {step: b}}', 'must be a key or a list'],
  ['{command: a, env: [A]}', 'NAME=value'],
  ['{command: a, agents: big}', 'agents must be a map'],
  ['{command: a, plugins: [{a: 1, b: 2}]}', 'must be one name'],
  ['{command: a, matrix: {os: [a]}}', 'matrix.setup is missing'],
  ['{command: a, matrix: {setup: {a-b: [c]}}}', 'must have names of'],
  ['{command: a, notify: [{email: a@example.com}]}', 'email is an unknown key'],
  ['{command: a, cache: {size: 20g}}', 'cache.paths is missing'],
  [`{command: a, skip: ${'x'.repeat(71)}}`, '70 characters'],
  ['{command: a, type: job}', 'type must be one of'],
  ['{command: a, block: b}', 'block is an unknown key'],
  ['{wait: ~, timeout_in_minutes: 1}', 'unknown key'],
  ['{block: a, blocked_state: stuck}', 'must be one of passed, failed, running'],
  ['{block: a, fields: [{text: b}]}', 'fields[0].key is missing'],
  ['{input: a, fields: [{select: b, key: c, options: []}]}', 'must not be empty'],
  ['{type: trigger}', 'trigger is missing'],
  ['{trigger: a, build: {tag: b}}', 'build.tag is an unknown key'],
  ['{group: a}', 'steps is missing'],
  ['{group: a, steps: []}', 'has no steps'],
  ['{group: a, steps: [{group: b, steps: [wait]}]}', 'inside a group'],
];

/** Steps that only Buildkite itself would refuse, or whose mistake is in our block. */
const SENSELESS = [
  ['{command: a, concurrency: 1}', 'need each other'],
  ['{command: a, if: "true", branches: main}', 'exclude each other'],
  ['{command: a, matrix: [b], parallelism: 2}', 'exclude each other'],
  ['{command: "{{matrix.os}}", matrix: [b]}', '{{matrix.os}} is not a dimension'],
  ['{command: a, matrix: {setup: {a: [b], c: [d]}, adjustments: [{with: {a: e}}]}}', 'each dimension'],
  [`{command: a, matrix: {setup: {${[...'abcdef'].map((name) => `${name}: [${[...Array(99).keys()]}]`)}}}}`, '50 jobs'],
  [`{command: a, matrix: {setup: {${[...'abcdefg'].map((name) => `${name}: [x]`)}}}}`, '6 dimensions'],
  ['{command: a, if: build.brunch == "x"}', 'Did you mean "build.branch"?'],
  ['{command: a, if: build.branch}', 'not true or false'],
  ['{command: a, if: env("A") && true}', 'needs true or false'],
  ['{command: a, if: build.message includes "x"}', 'needs a list'],
  ['{command: a, key: b, depends_on: b}', 'cycle: b -> b'],
  ['{command: a, expeditor: {executer: docker}}', 'Did you mean "executor"?'],
  ['{command: a, expeditor: {executor: {podman: ~}}}', 'podman is an unknown key'],
  ['{command: a, expeditor: {executor: {docker: ~, linux: ~}}}', 'must name one executor'],
  ['{command: a, expeditor: {cached_folders: [../up]}}', 'inside the repository'],
  ['{command: a, expeditor: {secrets: {A: {path: secret/a}}}}', 'needs a field'],
];

test.each([...MALFORMED, ...SENSELESS])('%s is refused at its line', async (step, message) => {
  const { errors } = await expand(withStep(step));
  expect(errors.map((each) => `${each.line} ${each.message} ${each.remedy}`)).toContainEqual(
    expect.stringContaining(message),
  );
  expect(new Set(errors.map(({ line }) => line))).toEqual(new Set([3]));
});

test('a file of too many jobs is refused', async () => {
  await expect(read(withStep('{command: a, parallelism: 1000000000}'))).rejects.toThrow('more than 500 jobs');
});

test('a repeated key and a misspelt one are errors, and likely slips are warned of', async () => {
  const { findings } = await check(`envs: {}
base: &base {command: a}
steps:
  - {<<: *base, key: build}
  - {<<: *base, key: build}
  - {<<: *base, depends_on: biuld}
  - label: idle
`);
  expect(findings.map(({ severity, line, code, remedy }) => [severity, line, code, remedy])).toEqual([
    ['warning', 1, 'PIPELINE-002', 'Did you mean "env"?'],
    ['error', 5, 'PIPELINE-004', 'Give each its own key.'],
    ['error', 6, 'PIPELINE-004', 'Did you mean "build"?'],
    ['warning', 7, 'PIPELINE-006', 'Give it one, or remove it.'],
  ]);
});

test.each([
  ['a step uploads', 'buildkite-agent pipeline upload', {}],
  ['the file is an upload', 'a', { isUpload: true }],
])('an unknown key is only warned of if %s', async (_, command, options) => {
  const text = `steps: [{key: build-1, command: ${command}}, {command: b, depends_on: build-2}]`;
  expect((await checkPipeline(text, { file: 'p.yml', ...options })).findings).toMatchObject([{ severity: 'warning' }]);
});

test("a member's depends_on takes it from behind its group's barrier, which makes no cycle", async () => {
  const text = 'steps: [{command: x, depends_on: m}, wait, {group: G, steps: [{key: m, command: x, depends_on: []}]}]';
  expect((await check(text)).findings).toEqual([]);
});

test('what only a build can tell is no mistake', async () => {
  const step = `{command: "\${WHO?}", key: "k-\${N}", depends_on: $OTHER, if: '$COUNT == 1 && "$A" =~ /b$/'}`;
  expect((await check(withStep(step))).findings).toEqual([]);
});

test.each([
  ['[{key: a, command: x, depends_on: c}, wait, {key: c, command: x}]', 'a -> c -> wait -> a'],
  [
    '[{key: a, command: x, depends_on: c}, wait, {command: x, depends_on: []}, wait, {key: c, command: x}]',
    'a -> c -> wait -> wait -> a',
  ],
  [
    '[{key: a, command: x, depends_on: c}, {wait: ~, depends_on: []}, wait, {key: c, command: x}]',
    'a -> c -> wait -> a',
  ],
  ['[{group: G, key: g, steps: [{key: a, command: x, depends_on: g}]}]', 'g -> a -> g'],
  ['[{key: a, command: x, depends_on: b}, {group: G, depends_on: a, steps: [{key: b, command: x}]}]', 'a -> b -> a'],
])('a cycle through barriers and groups is told by its path (%#)', async (steps, path) => {
  expect((await check(`steps: ${steps}`)).findings).toMatchObject([
    { message: `The dependencies form a cycle: ${path}.` },
  ]);
});

test('the graph follows barriers and depends_on, and its labels stay text', async () => {
  const { read } = await check(`steps:
  - {label: "\\"] <b>#1</b>\\n%%{x}%% $HOME", key: a, command: x, parallelism: 3}
  - {group: end, steps: [{command: one}, wait, {trigger: other}]}
  - block: Ship
  - {input: Notes, depends_on: a}
  - command: last
`);
  expect(toMermaid(read.nodes).split('\n')).toEqual([
    'flowchart TD',
    '  s0["#34;#93; #60;b#62;#35;1#60;/b#62; #37;#37;{x}#37;#37; #36;HOME ×3"]',
    '  subgraph s1["end"]',
    '    s1_0["one"]',
    '    s1_1(("wait"))',
    '    s1_2[["other"]]',
    '  end',
    '  s2{{"Ship"}}',
    '  s3[/"Notes"/]',
    '  s4["last"]',
    '  s1_0 --> s1_1',
    '  s1_1 --> s1_2',
    '  s0 --> s2',
    '  s1 --> s2',
    '  s0 --> s3',
    '  s2 --> s4',
  ]);
});

describe.runIf(hasCorpus)("beside Buildkite's own schema", () => {
  const textOf = (...path) => readFileSync(corpusPath(...path), 'utf8');
  const ajv = new Ajv({ strict: false, validateFormats: false });
  const accepts = hasCorpus && ajv.compile(JSON.parse(textOf('buildkite/schema.json')));
  const load = (text) => parse(text, { merge: true, uniqueKeys: false, maxAliasCount: -1 });
  const withoutBlocks = (data) =>
    JSON.parse(JSON.stringify(data), (key, value) => (key === 'expeditor' ? undefined : value));

  test('it refuses the same malformed steps', () => {
    expect(accepts(load(withStep('{command: a}')))).toBe(true);
    expect(MALFORMED.filter(([step]) => accepts(load(withStep(step))))).toEqual([]);
  });

  test('its examples are read, and expand to what it accepts', async () => {
    const names = readdirSync(corpusPath('buildkite/valid-pipelines'));
    expect(names).toHaveLength(12);
    for (const name of names) {
      const text = textOf('buildkite/valid-pipelines', name);
      const { yaml, errors } = await expand(text);
      expect([errors, accepts(load(yaml))], name).toEqual([[], true]);
      expect(
        (await check(text)).findings.filter(({ severity }) => severity === 'error'),
        name,
      ).toEqual([]);
      expect((await read(text)).steps, name).toHaveLength(load(text).steps.length);
    }
  });

  test('every real definition that has steps expands to what it accepts, and means the same afterwards', async () => {
    const refused = [];
    const meaning = ({ steps }) =>
      steps.map(({ kind, label, commands, retry, timeoutMinutes }) => [kind, label, commands, retry, timeoutMinutes]);
    for (const file of realDefinitions) {
      const text = textOf('configs', file);
      const { yaml } = await expand(text, { file });
      if (!yaml) {
        refused.push(file);
        expect(accepts(withoutBlocks(load(text))), file).toBe(false);
        continue;
      }
      expect(accepts(load(yaml)), file).toBe(true);
      expect(load(yaml), file).not.toHaveProperty('expeditor');
      expect(meaning(await read(yaml)), file).toEqual(meaning(await read(text, { file })));
    }
    expect(refused.filter((file) => load(textOf('configs', file))?.steps)).toEqual([]);
    expect([realDefinitions.length - refused.length, refused.length]).toEqual([149, 3]);
  });
});
