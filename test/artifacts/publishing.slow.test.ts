import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { corpusPath, hasCorpus } from '../support/corpus.ts';
import { BUMP, CONFIG, config, MERGED, PROMOTED, ROLLOVER, states, step, UPDATE } from '../support/repositories.ts';
import {
  type GemHost,
  gemspec,
  sha256,
  startGemHost,
  startVerdaccio,
  type Verdaccio,
} from '../support/services/registries.ts';
import { eventually, findProgram, temporaryDirectory } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const BUILD_GEM = 'built_in:build_gem';
const PUSH_GEM = 'built_in:publish_rubygems';
const PUSH_ELSEWHERE = 'built_in:publish_rubygems_chef';
const PACK = 'built_in:build_npm_package';
const PUBLISH = 'built_in:publish_npm_package';
const RELEASE = 'built_in:create_github_release';

const slack = { channels: ['chef-found-notify', 'releases'] };

describe.skipIf(!findProgram('gem') || !findProgram('bwrap'))('with Ruby and the sandbox', () => {
  describeWorld('publishing', { serve: false, slack }, (world) => {
    const directory = temporaryDirectory();
    let host: GemHost;
    let secondHost: GemHost;
    let verdaccio: Verdaccio;

    beforeAll(async () => {
      [host, secondHost, verdaccio] = await Promise.all(
        [startGemHost, startGemHost, startVerdaccio].map((start) => start(directory)),
      );
      const policy = join(directory, 'policy.yml');
      writeFileSync(
        policy,
        JSON.stringify({ projects: { '*': { publishes: ['gem:mixlib-*', 'gem:kiln*', 'npm:@acme/*'] } } }),
      );
      const settings = {
        ...{ EXPEDITOR_POLICY: policy, EXPEDITOR_SANDBOX: 'required' },
        ...{ RUBYGEMS_HOST: host.url, RUBYGEMS_API_KEY: host.key },
        ...{ RUBYGEMS_CHEF_HOST: secondHost.url, RUBYGEMS_CHEF_API_KEY: secondHost.key },
        ...{ NPM_REGISTRY_URL: verdaccio.url, NPM_TOKEN: verdaccio.token },
      };
      await world.serve({ settings });
    });

    afterAll(async () => {
      for (const server of [host, secondHost, verdaccio]) await server?.close();
      rmSync(directory, { recursive: true });
    });

    const succeeded = (run) => expect(run.state, JSON.stringify(run.steps)).toBe('succeeded');
    const said = (words) =>
      eventually(() => expect(world.slack.messages.map(({ text }) => text).join('\n')).toContain(words));

    test.skipIf(!hasCorpus)(
      "mixlib-shellout's unchanged config builds on a merge, and publishes on a promotion",
      async () => {
        const version = 'File.read("lib/mixlib-shellout.rb")[/[\\d.]+/]';
        const repository = await world.project({
          [CONFIG]: readFileSync(corpusPath('configs/chef+mixlib-shellout', CONFIG)),
          '.expeditor/update_version.sh': 'echo "SHELLOUT = \'$(cat VERSION)\'" > lib/mixlib-shellout.rb',
          'lib/mixlib-shellout.rb': "SHELLOUT = '1.0.0'\n",
          'mixlib-shellout.gemspec': gemspec('mixlib-shellout', { version }),
          'mixlib-shellout-universal-mingw-ucrt.gemspec': gemspec('mixlib-shellout', {
            version,
            more: 'spec.platform = "universal-mingw-ucrt"',
          }),
        });
        const merge = await world.merge(repository, {
          title: 'Add an option',
          labels: ['Expeditor: Bump Version Minor'],
        });
        succeeded(merge);
        expect(step(merge, BUILD_GEM).reason).toContain('There is no mixlib-shellout-universal-mingw32.gemspec');
        await world.merge(repository);
        expect(host.requests).toEqual([]);

        await world.slack.command(`promote ${repository.fullName} 1.1.0`);
        succeeded((await world.runs(repository, 3))[2]);
        expect(host.gems.map(({ file }) => file)).toEqual([
          'mixlib-shellout-1.1.0.gem',
          'mixlib-shellout-1.1.0-universal-mingw-ucrt.gem',
        ]);
        expect(await host.install('mixlib-shellout', 'SHELLOUT')).toBe('1.1.0');
        expect(await repository.read('CHANGELOG.md')).toMatch(
          /<!-- latest_stable_release -->\n## \[v1\.1\.0\].*Add an option/s,
        );
        await said('Pushed mixlib-shellout-1.1.0.gem');
      },
    );

    test('the rest of a promotion can follow from the published gem, and waits for the final channel', async () => {
      const subscriptions = [
        { workload: 'pull_request_merged:{{agent_id}}:*', actions: [BUMP, UPDATE, BUILD_GEM] },
        { workload: PROMOTED, actions: [PUSH_GEM] },
        { workload: 'ruby_gem_published:kiln:{{version_constraint}}', actions: [ROLLOVER] },
        { workload: 'ruby_gem_published:kiln-1.*', actions: ['built_in:notify_slack'] },
      ];
      const repository = await world.project({
        [CONFIG]: JSON.stringify({
          promote: { channels: ['unstable', 'current', 'stable'] },
          slack: { notify_channel: 'releases' },
          rubygems: [{ kiln: { gemspec_path: './ruby/' } }],
          subscriptions,
        }),
        'ruby/kiln.gemspec': gemspec('kiln', {
          version: 'File.read("../VERSION").strip',
          more: 'warn "sees: #{ENV.keys.grep(/TOKEN|KEY/)}"',
        }),
        'ruby/lib/kiln.rb': 'HEAT = 900\n',
      });
      expect(await world.log(await world.merge(repository))).toContain('sees: []');
      expect(step(await world.promote(repository, 'unstable'), PUSH_GEM).state).toBe('skipped');
      await world.promote(repository, '1.0.1');
      for (const run of await world.runs(repository, 5)) succeeded(run);
      expect(await host.install('kiln', 'HEAT')).toBe('900');
      expect(await repository.read('CHANGELOG.md')).toMatch(/<!-- latest_stable_release -->\n## \[v?1\.0\.1\]/);
      await said('ruby_gem_published: kiln-1.0.1');
    });

    test('when the second of three targets is down, a retry finishes the other two and leaves the first alone', async () => {
      const repository = await world.project({
        ...config({ merge: [BUMP, UPDATE, BUILD_GEM], promote: [ROLLOVER, PUSH_GEM, PUSH_ELSEWHERE, RELEASE] }),
        'kiln-door.gemspec': gemspec('kiln-door'),
      });
      await world.merge(repository, { title: 'Oil the hinge' });
      const fix = world.intercept(secondHost, async () => new Response('', { status: 503 }));
      const failed = await world.promote(repository, '1.0.1');
      expect(states(failed).slice(2)).toEqual([
        `${PUSH_GEM} succeeded`,
        `${PUSH_ELSEWHERE} failed`,
        `${RELEASE} skipped`,
      ]);
      expect(secondHost.requests).toHaveLength(4);
      fix();
      host.requests.length = 0;
      succeeded(await world.retry(failed));
      expect(host.requests).toEqual([]);
      const { sha, file } = host.gems.at(-1);
      expect(secondHost.gems).toMatchObject([{ sha, file: 'kiln-door-1.0.1.gem' }]);
      expect(repository.releases).toMatchObject([
        { tag: 'v1.0.1', isLatest: true, body: expect.stringContaining('Oil the hinge') },
      ]);
      const [gem, sums] = repository.releases[0].assets;
      expect([sha256(gem.bytes), String(sums.bytes)]).toEqual([sha, `${sha}  ${file}\n`]);
    });

    test('a gem of another version fails its build, and a retry builds only what is not stored', async () => {
      const repository = await world.project({
        ...config({ merge: [BUMP, BUILD_GEM], promote: [PUSH_GEM], rubygems: ['kiln-a', 'kiln-b'] }),
        'kiln-a.gemspec': gemspec('kiln-a'),
        'kiln-b.gemspec': gemspec('kiln-b', { version: '"0.9.0"' }),
      });
      const run = await world.retry(await world.merge(repository));
      expect(step(run, BUILD_GEM).reason).toContain('kiln-b.gemspec gives the version 0.9.0, but the release is 1.0.1');
      expect((await world.log(run)).match(/(?<=Name: )kiln-\w/g)).toEqual(['kiln-a', 'kiln-b', 'kiln-b']);
      expect(step(await world.promote(repository, '1.0.1', true), PUSH_GEM).reason).toContain('Only 1 of the 2 gems');
    });

    test("a channel is an npm package's dist-tag, which a rollback moves back and a backport leaves alone", async () => {
      const name = '@acme/kiln';
      const manifest = {
        name,
        version: '1.1.0',
        scripts: { prepack: 'echo "module.exports = \'$npm_package_version\'" > index.js' },
      };
      const subscriptions = [
        { workload: MERGED, actions: [BUMP, 'built_in:update_version_files', PACK, PUBLISH] },
        { workload: PROMOTED, actions: [PUBLISH, RELEASE] },
        { workload: `npm_package_published:stable:${name}:1.1.2`, actions: ['noop:heard'] },
      ];
      const repository = await world.project({
        ...config({ subscriptions, release_branches: ['main', 'old'] }),
        'package.json': JSON.stringify(manifest),
        VERSION: '1.1.0\n',
      });
      const main = `${repository.fullName}:main`;
      for (const version of ['1.1.1', '1.1.2']) {
        succeeded(await world.merge(repository));
        succeeded(await world.promote(main, version));
      }
      expect(step((await world.runs(main, 5))[4], 'noop:heard')).toBeDefined();
      succeeded(await world.merge(repository));
      expect(await verdaccio.tags(name)).toEqual({ unstable: '1.1.3', stable: '1.1.2', latest: '1.1.2' });

      expect((await world.api('/rollbacks', { project: main, channel: 'stable' })).status).toBe(202);
      await eventually(async () =>
        expect(await verdaccio.tags(name)).toEqual({ unstable: '1.1.3', stable: '1.1.1', latest: '1.1.1' }),
      );

      await repository.createBranch('old');
      await world.found(`${repository.fullName}:old`);
      const files = { VERSION: '1.0.9\n', 'package.json': JSON.stringify({ ...manifest, version: '1.0.9' }) };
      succeeded(await world.merge(repository, { base: 'old', files }));
      succeeded(await world.promote(`${repository.fullName}:old`, '1.0.9'));
      expect(await verdaccio.tags(name)).toMatchObject({ stable: '1.1.1', latest: '1.1.1', 'stable-1.0': '1.0.9' });
      expect(repository.releases.at(-1)).toMatchObject({ tag: 'v1.0.9', isDraft: false, isLatest: false });
      expect([await verdaccio.install(name), await verdaccio.install(name, 'stable-1.0')]).toEqual(['1.1.1', '1.0.9']);
    });
  });
});
