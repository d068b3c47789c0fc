import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ended, logOf, release } from '../support/building/local-builds.ts';
import { installOmnibus, omnibusDefinition, omnibusProject } from '../support/building/omnibus.ts';
import { downloading } from '../support/downloads.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('an Omnibus project on the local runner', { serve: false }, (world) => {
  const here = (...parts) => join(world.directory, ...parts);
  beforeAll(async () => {
    installOmnibus(here('bin'));
    await world.serve({ settings: { PATH: `${here('bin')}:${process.env.PATH}` } });
  });

  const { get, json, sh } = downloading(world);
  const channels = async ({ fullName }) =>
    (await world.api(`/projects/${fullName}`)).body.channels.map(({ version }) => version);
  const DEBIAN = 'p=debian&pv=13&m=amd64';

  test('it goes from a merge to its changelog, and curl follows stable through a rollback', async () => {
    const files = omnibusProject('agent', omnibusDefinition('agent'), { public_channels: ['stable'] });
    const repository = await world.project(files);
    const ship = async (version, runs) => {
      const build = await ended(world, await release(world, repository), 'passed');
      expect(await channels(repository)).toEqual([version, version, expect.toSatisfy((held) => held !== version)]);
      expect(await world.promote(repository, version)).toMatchObject({ state: 'succeeded' });
      expect((await world.runs(repository, runs)).slice(-3)).toMatchObject([
        { workload: `artifact_published:current:agent:${version}`, state: 'succeeded' },
        { state: 'succeeded' },
        { workload: `artifact_published:stable:agent:${version}`, state: 'succeeded' },
      ]);
      return build;
    };
    const fetched = async () =>
      (await sh(`curl -fsSL "$SERVER/agent/download?${DEBIAN}" | tar -xzO opt/agent/version`)).stdout.trim();

    const build = await ship('1.0.1', 4);
    expect(await repository.git('show', 'main:CHANGELOG.md')).toMatch(/latest_stable_release -->\n## \[?v?1\.0\.1/);
    const jobToken = readFileSync(here('bin', 'token'), 'utf8').trim();
    expect(jobToken).toMatch(/^expeditor_/);
    expect(await logOf(world, build)).not.toContain(jobToken);
    expect((await get('/current/agent/versions/all', jobToken)).status).toBe(401);

    await ship('1.0.2', 8);
    expect(await fetched()).toBe('1.0.2');
    expect(await json('/stable/agent/versions/all')).toEqual(['1.0.1', '1.0.2']);
    const { url } = await json(`/agent/metadata?${DEBIAN}`);
    expect(await json(`${url}.metadata.json`)).toMatchObject({ version: '1.0.2', license: 'MIT' });
    expect((await get(url.replace('/stable/', '/current/'))).status).toBe(401);

    expect((await world.api('/rollbacks', { project: repository.fullName, channel: 'stable' })).status).toBe(202);
    await eventually(async () => expect(await json('/agent/versions/latest')).toBe('1.0.1'));
    expect(await fetched()).toBe('1.0.1');
    expect((await get(url)).status).toBe(404);
  });

  test('manual-promote-release keeps a release in unstable, and a version with no files is not promoted', async () => {
    const definition = omnibusDefinition('manual', 'manual-promote-release: true\nenv:\n  ADHOC: true\n');
    const repository = await world.project(omnibusProject('manual', definition));
    await ended(world, await release(world, repository), 'passed');
    expect(await channels(repository)).toEqual(['1.0.1', null, null]);
    const { status, body } = await world.api('/promotions', { project: repository.fullName, promotable: '1.0.1' });
    expect([status, body.error.message]).toEqual([409, expect.stringContaining('no files of version 1.0.1')]);
  });
});
