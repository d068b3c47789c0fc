import { expect, test } from 'vitest';
import { brief, load, onMerge, PROMOTED, subscribe, words } from './support.ts';

const local = 'base_config: {file: base.yml}\n';
const remote = 'base_config: {file: base.yml, repo: acme/shared}\n';

test('the local file wins, key by key and subscription by subscription', async () => {
  const base = `merge_actions: [bash:base]
promote: {actions: [bash:ship]}
github: {version_file: V, version_tag_format: "v{{version}}", minor_bump_labels: [a, b]}`;
  const own = subscribe('pull_request_merged:{{agent_id}}:*', '- bash:own');
  const { config } = await load(`${local + own}github: {version_file: W, minor_bump_labels: c}`, { 'base.yml': base });
  expect(config.github).toMatchObject({
    version_file: 'W',
    version_tag_format: 'v{{version}}',
    minor_bump_labels: ['c'],
  });
  expect(config.subscriptions.map(({ actions }) => actions[0].action)).toEqual(['bash:ship', 'bash:own']);
});

test('a base in another repository has its own base there, and its findings say whose they are', async () => {
  const files = {
    'acme/shared/base.yml': 'project: {base_config: {file: deep.yml}}',
    'acme/shared/deep.yml': subscribe(PROMOTED, '- nope:x'),
  };
  const readRepository = async (name, path) => Buffer.from(files[`${name}/${path}`]);
  expect((await load(remote, {}, { readRepository })).findings).toMatchObject([
    { code: 'CONFIG-004', repository: 'acme/shared', file: 'base.yml' },
    { code: 'ACTION-001', repository: 'acme/shared', file: 'deep.yml', line: 4, subscription: PROMOTED },
  ]);
});

test('a base that cannot be reached from here causes no false errors', async () => {
  expect(brief(await load(remote + onMerge('- unlock_staging_area:a')))).toEqual(['1:1 warning CONFIG-008']);
});

test('a passing fault in reading a base is no finding', async () => {
  await expect(load(remote, {}, { readRepository: () => Promise.reject(new Error('502')) })).rejects.toThrow('502');
});

const chain = Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [`${n}.yml`, `base_config: {file: ${n + 1}.yml}`]));

test.each([
  [local, {}, 'does not exist'],
  [local, { 'base.yml': 'base_config: {file: ./.expeditor/config.yml}' }, 'loop'],
  [local, { 'base.yml': 'a:\n\tb: c' }, 'Tabs'],
  ['base_config: {file: 1.yml}', chain, 'more than 5 deep'],
  ['base_config: {file: ../base.yml}', { '../base.yml': 'compat: chef' }, 'inside the repository'],
])('a base that cannot be used breaks the config (%#)', async (config, files, message) => {
  const loaded = await load(config, files);
  expect(loaded.state).toBe('broken');
  expect(words(loaded)).toContain(message);
});
