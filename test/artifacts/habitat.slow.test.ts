import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { habitatKey } from '../../src/pipelines/published.ts';
import { startBuilder } from '../stand-ins/builder.ts';
import { startBuildkite } from '../stand-ins/buildkite/index.ts';
import { startFastly } from '../stand-ins/fastly.ts';
import { BUMP, CONFIG, PROMOTED, ROLLOVER, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const PROMOTE = 'built_in:promote_habitat_packages';
const BUILT = 'buildkite_hab_build_group_published:{{agent_id}}:*';

describeWorld('Habitat packages', { serve: false }, (world) => {
  const services = {};
  let releases = 20260101000000;
  beforeAll(async () => {
    services.buildkite = await startBuildkite({ organizations: ['acme'], limits: { organization: 999, user: 999 } });
    services.builder = await startBuilder();
    services.fastly = await startFastly();
    const policy = join(world.directory, 'policy.yml');
    writeFileSync(policy, 'projects: {"*": {publishes: ["habitat:*", "fastly:*"]}}');
    const settings = Object.assign(
      { EXPEDITOR_POLICY: policy },
      ...Object.values(services).map((each) => each.settings),
    );
    await world.serve({ settings });
    services.buildkite.webhookUrl = `${world.url}/buildkite/events`;
  });
  afterAll(() => Promise.all(Object.values(services).map((service) => service.close())));

  const project = (origin, channels, subscriptions, files = {}) =>
    world.project({
      '.expeditor/build.habitat.yml': `origin: ${origin}\n`,
      ...files,
      [CONFIG]: stringify({
        github: { version_tag_format: 'v{{version}}' },
        promote: { channels },
        pipelines: ['habitat/build'],
        subscriptions: [
          { workload: 'pull_request_merged:{{agent_id}}:*', actions: [BUMP, UPDATE, 'trigger_pipeline:habitat/build'] },
          ...Object.entries(subscriptions).map(([workload, actions]) => ({ workload, actions })),
        ],
      }),
    });

  /** Merges, and has the build upload the packages, each `ORIGIN/NAME TARGET`. Gives their identifiers. */
  async function release(repository, title, ...packages) {
    const { builder, buildkite } = services;
    await world.merge(repository, { title });
    const build = buildkite.account.builds.at(-1);
    const reports = packages.map((each) => {
      const [name, target = 'x86_64-linux'] = each.split(' ');
      const ident = builder.upload(`${name}/${build.env.EXPEDITOR_VERSION}/${++releases}`, target);
      return [habitatKey(name.split('/')[1], target), ident];
    });
    await buildkite.finish(build, 'passed', { metaData: Object.fromEntries(reports) });
    return reports.map(([, ident]) => ident);
  }

  const holds = (repository, expected) =>
    eventually(async () => {
      const { channels } = (await world.api(`/projects/${repository.fullName}:main`)).body;
      expect(Object.fromEntries(channels.map(({ name, version }) => [name, version]))).toMatchObject(expected);
    });
  const changelogOf = (repository) => repository.git('show', 'main:CHANGELOG.md');
  const stableNotes = (changelog) =>
    /<!-- latest_stable_release.*?-->(.*?)<!-- latest_stable_release/s.exec(changelog)[1];

  test('one package is promoted by its version for each target, ends in the changelog, and is rolled back', async () => {
    const { builder } = services;
    const repository = await project('solo', ['unstable', 'stable'], {
      [PROMOTED]: [PROMOTE],
      'hab_package_published:stable:solo/agent/{{version_constraint}}': [ROLLOVER],
    });
    const targets = ['solo/agent', 'solo/agent x86_64-windows'];
    const first = await release(repository, 'Open the shop', ...targets);
    expect((await world.promote(repository, '1.0.1')).state).toBe('succeeded');
    expect((await world.runs(repository, 4)).map(({ state }) => state)).toEqual(Array(4).fill('succeeded'));
    expect(builder.inChannel('solo', 'stable')).toEqual(first);
    const changelog = await changelogOf(repository);
    expect(stableNotes(changelog)).toMatch(/v1\.0\.1.*Open the shop/s);
    expect(changelog.match(/^## \[v1\.0\.1\]/gm)).toHaveLength(1);

    const second = await release(repository, 'Break the till', ...targets);
    const lost = builder.packages.pop();
    const refused = await world.api('/promotions', { project: repository.fullName, promotable: '1.0.2' });
    expect([refused.status, refused.body.error?.message]).toEqual([409, expect.stringContaining(second[1])]);
    builder.packages.push(lost);
    await world.promote(repository, '1.0.2');
    await world.runs(repository, 8);
    expect(builder.inChannel('solo', 'stable')).toEqual([...first, ...second]);

    expect((await world.api('/rollbacks', { project: repository.fullName, channel: 'stable' })).status).toBe(202);
    await eventually(() => expect(builder.inChannel('solo', 'stable')).toEqual(first));
    await holds(repository, { unstable: '1.0.2', stable: '1.0.1' });
  });

  test('several packages go from channel to channel by its head, and only the last move rolls over', async () => {
    const { builder, fastly } = services;
    const onward = [PROMOTE, ROLLOVER, 'purge_fastly:{{target_channel}}/suite/latest'];
    const repository = await project(
      'suite',
      ['dev', 'acceptance', 'stable'],
      {
        [BUILT]: [PROMOTE],
        'project_promoted:{{agent_id}}:dev:*': onward,
        'project_promoted:{{agent_id}}:acceptance:*': onward,
      },
      { '.bldr.toml': '[api]\nplan_path = "api"\n[web]\nplan_path = "web"\n' },
    );
    const [, web] = await release(repository, 'Add both', 'suite/api', 'suite/web');
    await holds(repository, { dev: '1.0.1' });
    const [api] = await release(repository, 'Fix the API', 'suite/api');
    await holds(repository, { dev: '1.0.2' });

    const byVersion = await world.api('/promotions', { project: repository.fullName, promotable: '1.0.2' });
    expect([byVersion.status, byVersion.body.error?.message]).toEqual([
      409,
      expect.stringContaining('No subscription'),
    ]);
    expect((await world.promote(repository, 'dev')).state).toBe('succeeded');
    expect(builder.inChannel('suite', 'acceptance')).toEqual([web, api]);
    expect(stableNotes(await changelogOf(repository))).not.toContain('1.0.2');
    await holds(repository, { acceptance: '1.0.2' });

    expect((await world.promote(repository, 'acceptance')).state).toBe('succeeded');
    expect(builder.inChannel('suite', 'stable')).toEqual([web, api]);
    await holds(repository, { dev: '1.0.2', acceptance: '1.0.2', stable: '1.0.2' });
    for (const text of ['v1.0.2', 'Add both', 'Fix the API']) {
      expect(stableNotes(await changelogOf(repository))).toContain(text);
    }
    expect(fastly.purged).toEqual(['acceptance/suite/latest', 'stable/suite/latest']);
  });

  test("a channel that the action names takes the place of the project's next one", async () => {
    const repository = await project('long', ['dev', 'stable'], { [BUILT]: [{ [PROMOTE]: { channel: 'LTS-2026' } }] });
    const built = await release(repository, 'Last long', 'long/agent');
    await world.runs(repository, 2);
    expect(['LTS-2026', 'dev'].map((channel) => services.builder.inChannel('long', channel))).toEqual([built, []]);
    const { channels } = await world.found(`${repository.fullName}:main`);
    expect(channels.filter(({ name, version }) => version && name !== 'unstable')).toEqual([]);
  });
});
