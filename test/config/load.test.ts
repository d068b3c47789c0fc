import { expect, test } from 'vitest';
import { describeFinding } from '../../src/config/findings.ts';
import { loadConfig } from '../../src/config/load.ts';
import { outlineOf } from '../../src/config/outline.ts';

const load = (text, compat = 'default') => loadConfig(async () => Buffer.from(text), compat);

test('an empty config has the defaults', async () => {
  const { config } = await load('# nothing yet\n', 'chef');
  expect(config).toMatchObject({
    compat: 'chef',
    github: { version_file: 'VERSION', version_tag_format: '{{version}}' },
    subscriptions: [],
  });
  expect(outlineOf(config)).toMatchObject({ channels: ['unstable', 'stable'], bumpsVersions: false });
});

test("the config's own compat wins over the server's", async () => {
  expect((await load('compat: default', 'chef')).config.compat).toBe('default');
});

test('what YAML would read as a number stays as typed, and a list may be its only item', async () => {
  const { config } = await load(
    'project: {alias: 1.10}\nrelease_branches: [2.0]\nslack: {notify_channel: 007}\nproduct_key: a',
  );
  expect(config.release_branches).toEqual([{ name: '2.0', versionConstraint: '*' }]);
  expect(outlineOf(config)).toMatchObject({
    alias: '1.10',
    notifyChannels: ['007'],
    channels: ['unstable', 'current', 'stable'],
  });
});

test("an action's entry is split into filters and options", async () => {
  const { config } = await load(
    'subscriptions:\n- workload: x\n  actions:\n  - a:b\n  - a:c:\n  - a:d:\n      only_if: a:b\n      post_commit: yes\n      timeout: 5',
  );
  expect(config.subscriptions[0].actions).toEqual([
    { action: 'a:b', filters: {}, options: {} },
    { action: 'a:c', filters: {}, options: {} },
    { action: 'a:d', filters: { only_if: ['a:b'], post_commit: true }, options: { timeout: '5' } },
  ]);
});

const bomb = Array.from({ length: 9 }, (_, level) => `k${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`);

test.each([
  ['a:\n\tb: c\n', /:2: This is not valid YAML: Tabs/],
  ['- a list', /:1: The config must be a map/],
  ['\ngithub:\n  version_tag_format: {{version}}', /:3: github.version_tag_format must be text .*needs quotes/],
  ['github:\n  version_tag_format: v1', /:2: .*must contain \{\{version\}\}/],
  ['github:\n  version_file: ../secret', /:2: .*must be a path inside the repository/],
  ['github:\n  changelog_file: .git/config', /:2: .*must be a path inside the repository/],
  ['compat: cheff', /:1: compat must be one of default, chef/],
  ['a: b\nmerge_actions: [x]', /:2: merge_actions is not supported/],
  [
    'subscriptions:\n- workload: x\n  actions:\n  - a:\n      always_run: maybe',
    /:5: .*always_run must be true or false/,
  ],
  [['k0: &a0 x', ...bomb].join('\n'), /aliases cannot be expanded/],
  [`# ${'x'.repeat(2 ** 20)}`, /larger than 1 MB/],
])('a mistake is given with its file and line (%#)', async (text, message) => {
  const { findings } = await load(text);
  expect(findings.map(describeFinding)[0]).toMatch(message);
  expect(findings[0].file).toBe('.expeditor/config.yml');
});
