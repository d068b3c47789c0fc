import { createHmac } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { isFromBuildkite } from '../../src/app/buildkite/signature.ts';
import { readSettings } from '../../src/config/settings/settings.ts';
import { LastingFault, PassingFault } from '../../src/lib/faults.ts';
import { Buildkite } from '../../src/services/buildkite/client.ts';
import { buildPayload, toBuildUpdate } from '../../src/services/buildkite/payloads.ts';
import { startBuildkite } from '../stand-ins/buildkite/index.ts';
import { STEPS } from '../support/building/builds.ts';

const address = { organization: 'acme', slug: 'agent' };

async function open(options = {}, settings = {}) {
  const standIn = await startBuildkite(options);
  onTestFinished(standIn.close);
  standIn.addPipeline({ name: 'Agent', repository: 'x', configuration: STEPS });
  return { standIn, client: new Buildkite(readSettings({ ...standIn.settings, ...settings }).buildkite) };
}

test.each([
  ['organization', { organization: 16, user: 50 }],
  ['user', { organization: 200, user: 16 }],
])("polling gives way near the %s's limit, and nothing is sent after a 429", async (_name, limits) => {
  const { standIn, client } = await open({ limits });
  await client.build(address, 1);
  await expect(client.build(address, 1)).rejects.toThrow(PassingFault);
  for (let left = 15; left > 0; left--) await client.pipeline(address);
  for (const _attempt of [1, 2]) {
    const fault = await client.pipeline(address).catch((error) => error);
    expect(fault.retryAfterMs).toBeGreaterThan(5000);
    expect(fault.retryAfterMs).toBeLessThanOrEqual(60_000);
  }
  expect(standIn.requests).toHaveLength(17);
});

test('a refusal is lasting, and says what was wrong', async () => {
  const { client } = await open();
  const refused = client.createBuild(address, { commit: '', branch: 'main', message: '', env: {}, meta_data: {} });
  await expect(refused).rejects.toThrow(LastingFault);
  await expect(refused).rejects.toThrow(/422: Validation Failed; commit/);
  const stranger = await open({}, { BUILDKITE_API_TOKEN: 'revoked' });
  await expect(stranger.client.pipeline(address)).rejects.toThrow('Check BUILDKITE_API_TOKEN.');
});

test('a pipeline that is refused for its name, or for want of a team, gets the remedy for that', async () => {
  const { standIn, client } = await open();
  const fields = { repository: 'x', configuration: STEPS, cluster_id: await client.defaultCluster('acme') };
  const create = (name) => client.createPipeline({ ...address, slug: 'other' }, { ...fields, name });
  await expect(create('Agent')).rejects.toThrow('rename that one');
  standIn.account.needsTeams = true;
  await expect(create('Other')).rejects.toThrow("Use an administrator's token");
});

test('the first build with a key is found behind pages of its rebuilds, and without their jobs', async () => {
  const { standIn, client } = await open();
  const fields = { commit: 'HEAD', branch: 'main', meta_data: { key: 'a' } };
  for (let count = 0; count < 120; count++) standIn.addBuild(standIn.account.pipelines[0], fields);
  expect(await client.buildWith(address, 'key', 'a')).toMatchObject({ number: 1 });
  expect(standIn.requests.map(({ query }) => query.exclude_jobs)).toEqual(['true', 'true']);
});

test.each([
  [{ state: 'passed' }, 'passed'],
  [{ state: 'passed', blocked: true }, 'blocked'],
  [{ state: 'blocked' }, 'blocked'],
  [{ state: 'running', blocked: true, finished_at: '2026-01-01T00:00:00Z' }, 'blocked'],
  [{ state: 'running', blocked: true }, 'running'],
  [{ state: 'failing' }, 'running'],
  [{ state: 'canceling' }, 'running'],
  [{ state: 'not_run' }, 'canceled'],
])('a build that reads %j is %s', (fields, state) => {
  expect(toBuildUpdate(buildPayload.parse({ id: 'a', number: 1, ...fields })).state).toBe(state);
});

test('a webhook needs the token, or a recent signature of its very body', () => {
  const signed = (timestamp, body = '{}') => ({
    'x-buildkite-signature': `timestamp=${timestamp},signature=${createHmac('sha256', 'key').update(`${timestamp}.${body}`).digest('hex')}`,
  });
  const accepts = (headers) => isFromBuildkite('key', new Headers(headers), '{}', new Date(1_000_000));
  expect([{ 'x-buildkite-token': 'key' }, signed(701), signed(1299)].filter((each) => !accepts(each))).toEqual([]);
  expect([{}, { 'x-buildkite-token': 'other' }, signed(699), signed(1301), signed(1000, '[]')].filter(accepts)).toEqual(
    [],
  );
});

test('the settings take the URL with or without its version, and keep a cluster to its organization', () => {
  const base = { BUILDKITE_API_TOKEN: 't', BUILDKITE_ORG: 'a', BUILDKITE_PUBLIC_ORG: 'b', BUILDKITE_CLUSTER_ID: 'c' };
  for (const url of ['https://bk.test', 'https://bk.test/v2/']) {
    expect(readSettings({ ...base, BUILDKITE_API_URL: url }).buildkite).toMatchObject({
      apiUrl: 'https://bk.test/v2',
      organizations: { public: { slug: 'b', clusterId: undefined }, canary: { slug: 'a', clusterId: 'c' } },
    });
  }
  expect(readSettings({ BUILDKITE_ORG: 'a' }).warnings).toContain('Buildkite is off: set BUILDKITE_API_TOKEN.');
});
