import { expect, test } from 'vitest';
import { loadProjectConfig } from '../../src/actions/catalog.ts';
import { summarizeConfig } from '../../src/config/summary.ts';

async function outline(yaml) {
  const read = async (path) => (path === '.expeditor/config.yml' ? Buffer.from(yaml) : undefined);
  return summarizeConfig((await loadProjectConfig(read, { compat: 'default' })).config);
}

test('unstable comes first, and a channel may have options', async () => {
  const { channels, rules } = await outline('promote: {channels: [dev, unstable, {stable: {approvals: 2, soak: 1h}}]}');
  expect(channels).toEqual(['unstable', 'dev', 'stable']);
  expect(rules.at(-1)).toEqual({ name: 'stable', approvals: 2, soak: 3_600_000, auto_promote: false, frozen: false });
});

test.each(['{stable: {aprovals: 2}}', '{stable: {approvals: two}}', '{stable: null, approvals: 2}'])(
  'the slip %s freezes the channel rather than opening it',
  async (entry) => {
    const { rules } = await outline(`artifact_channels: [${entry}]`);
    expect(rules.find(({ name }) => name === 'stable').frozen).toBe(true);
  },
);
