import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { jobRepository, releaseIn } from '../support/job.ts';
import { afterCommit, BUMP, config, linesOf, step, subjects } from '../support/repositories.ts';
import { type GemHost, gemspec, startGemHost, startVerdaccio, type Verdaccio } from '../support/services/registries.ts';
import { eventually, findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const SET = 'built_in:update_version_files';
const STAMP = { [SET]: { post_commit: true } };
const PACK = 'built_in:build_npm_package';
const PUBLISH = 'built_in:publish_npm_package';

const release = { version_from: 'tags' };

/** A package that exports the version which it was packed as. */
const packageJson = (name, version = '0.0.0-development') =>
  JSON.stringify({
    name,
    version,
    scripts: { prepack: 'echo "module.exports = \'$npm_package_version\'" > index.js' },
  });

describeWorld('stamping a version for a build', { serve: false }, (world) => {
  let verdaccio: Verdaccio;
  let host: GemHost;
  let settings: Record<string, string>;

  beforeAll(async () => {
    [verdaccio, host] = await Promise.all([startVerdaccio(world.directory), startGemHost(world.directory)]);
    const policy = join(world.directory, 'policy.yml');
    writeFileSync(policy, JSON.stringify({ projects: { '*': { publishes: ['npm:kiln*', 'gem:kiln*'] } } }));
    settings = {
      ...{ EXPEDITOR_POLICY: policy, NPM_REGISTRY_URL: verdaccio.url, NPM_TOKEN: verdaccio.token },
      ...{ RUBYGEMS_HOST: host.url, RUBYGEMS_API_KEY: host.key },
    };
    await world.serve({ settings });
  });

  afterAll(async () => {
    for (const server of [verdaccio, host]) await server?.close();
  });

  const succeeded = (run) => expect(run.state, JSON.stringify(run.steps)).toBe('succeeded');

  /** A project with no version file, and v1.2.0 on its first commit. */
  async function tagged(files) {
    const repository = await world.repository(files);
    await repository.git('tag', 'v1.2.0', 'main');
    await world.found(`${repository.fullName}:main`);
    return repository;
  }

  test('a merge publishes the version of its tag, on the server and in a CI job, and makes no commit', async () => {
    const files = (name) => ({
      ...config({ release, merge: [BUMP, PACK, PUBLISH] }),
      'package.json': packageJson(name),
    });
    const served = await tagged(files('kiln-served'));
    succeeded(await world.merge(served, { labels: ['minor'] }));

    const alone = await jobRepository(world, files('kiln-alone'));
    await alone.git('tag', 'v1.2.0', 'main');
    await alone.merge({ title: 'Change something', labels: ['minor'] });
    const { status, stderr } = await releaseIn(world, alone, [], settings);
    expect(status, stderr).toBe(0);

    for (const name of ['kiln-served', 'kiln-alone']) expect(await verdaccio.install(name, 'unstable')).toBe('1.3.0');
    for (const repository of [served, alone]) expect(await subjects(repository)).toHaveLength(1);
  });

  test('a promotion packs an earlier tag under its version, wherever the package lies', async () => {
    const npm_packages = [{ kiln: { path: '.' } }, { 'kiln-demo': { path: 'examples/demo' } }];
    const repository = await tagged({
      ...config({ release, npm_packages, merge: [PACK], promote: [PACK, PUBLISH] }),
      'package.json': packageJson('kiln'),
      'examples/demo/package.json': packageJson('kiln-demo', '0.3.0'),
    });
    const unreleased = await world.merge(repository, { files: { 'index.js': 'later' } });
    expect(step(unreleased, PACK)).toMatchObject({ state: 'skipped', reason: 'This run has released no version.' });
    const tip = await repository.git('rev-parse', 'main');
    succeeded(await world.promote(repository, '1.2.0', true));
    expect([await verdaccio.install('kiln'), await verdaccio.install('kiln-demo')]).toEqual(['1.2.0', '1.2.0']);
    expect(await repository.git('rev-parse', 'main')).toBe(tip);
  });

  test('a component asks for the versions that its siblings had when it was tagged', async () => {
    const manifest = (name, dependencies = {}) => ({
      [`packages/${name}/package.json`]: JSON.stringify({ name: `kiln-${name}`, version: '0.0.0', dependencies }),
    });
    const components = ['clay', 'glaze', 'pot'].map((name) => ({ [name]: { path: `packages/${name}` } }));
    const repository = await world.repository({
      ...config({ release, components, merge: [BUMP, PACK, PUBLISH], promote: [PACK, PUBLISH] }),
      'package.json': JSON.stringify({ private: true, workspaces: ['packages/*'] }),
      ...manifest('clay'),
      ...manifest('glaze'),
      ...manifest('pot', { 'kiln-clay': 'workspace:^', 'kiln-glaze': '^0.0.0' }),
    });
    for (const tag of ['clay-v1.2.0', 'glaze-v3.0.0', 'pot-v2.0.0']) await repository.git('tag', tag, 'main');
    await world.found(`${repository.fullName}:main`);
    const asked = async (version) =>
      (await (await fetch(`${verdaccio.url}/kiln-pot`)).json()).versions[version].dependencies;

    succeeded(await world.merge(repository, { files: { 'packages/clay/a.js': '', 'packages/pot/a.js': '' } }));
    expect(await asked('2.0.1')).toEqual({ 'kiln-clay': '^1.2.1', 'kiln-glaze': '^3.0.0' });

    succeeded(await world.promote(repository, 'pot-v2.0.0', true));
    expect(await asked('2.0.0')).toEqual({ 'kiln-clay': '^1.2.0', 'kiln-glaze': '^3.0.0' });
  });

  test.skipIf(!findProgram('gem'))('a gem gets the version in its gemspec, its version.rb or its VERSION', async () => {
    const repository = await tagged({
      ...config({ release, promote: ['built_in:build_gem', 'built_in:publish_rubygems'] }),
      'kiln.gemspec': `require_relative "lib/kiln/version"\n${gemspec('kiln', { version: 'VERSION' })}`,
      'lib/kiln/version.rb': 'VERSION = "0.0.0"\n',
      'lib/kiln.rb': 'require "kiln/version"\n',
      'kiln-door.gemspec': gemspec('kiln-door', { version: '"0.0.0.dev"' }),
      'kiln-flue.gemspec': gemspec('kiln-flue'),
      VERSION: '0.0.0\n',
    });
    succeeded(await world.promote(repository, '1.2.0', true));
    expect(host.gems.map(({ file }) => file)).toEqual(['kiln-1.2.0.gem', 'kiln-door-1.2.0.gem', 'kiln-flue-1.2.0.gem']);
    expect(await host.install('kiln', 'VERSION')).toBe('1.2.0');
  });

  test('after the commit, later scripts see the version, also on a retry, and nothing is committed', async () => {
    const [seen, fixed] = [join(world.directory, 'seen'), join(world.directory, 'fixed')];
    const look = (name) => `echo ${name} $(grep -o '"version":"[^"]*"' package.json) >> ${seen}`;
    const repository = await tagged({
      ...config({ release, merge: [STAMP], promote: [STAMP, afterCommit('first.sh'), afterCommit('second.sh')] }),
      'package.json': packageJson('kiln-shelf'),
      'first.sh': look('first'),
      'second.sh': `${look('second')}; test -e ${fixed}`,
    });
    expect(step(await world.merge(repository), SET).reason).toContain('there is none to set');
    const tip = await repository.git('rev-parse', 'main');
    const failed = await world.promote(repository, '1.2.0', true);
    expect([failed.state, step(failed, SET).reason]).toEqual(['failed', 'Set 1.2.0 in package.json.']);
    writeFileSync(fixed, '');
    succeeded(await world.retry(failed));
    expect(linesOf(seen)).toEqual(['first', 'second', 'second'].map((name) => `${name} "version":"1.2.0"`));
    expect(await repository.git('rev-parse', 'main')).toBe(tip);
  });

  test('the stamp is made again after a crash', async () => {
    const [seen, begun] = [join(world.directory, 'seen-after-crash'), join(world.directory, 'begun')];
    const repository = await world.project({
      ...config({ merge: [BUMP, STAMP, { 'bash:build.sh': { post_commit: true, retry_safe: true } }] }),
      'package.json': '{"version":"0.0.0"}',
      'build.sh': `[ -e ${begun} ] || { touch ${begun}; sleep 20; exit 1; }; cat package.json >> ${seen}`,
    });
    await repository.merge({ title: 'Change something' });
    await eventually(() => expect(existsSync(begun)).toBe(true));
    await world.server.stop('SIGKILL');
    await world.serve({ settings });
    succeeded((await world.runs(repository))[0]);
    expect([linesOf(seen), await repository.read('package.json')]).toEqual([
      ['{"version":"1.0.1"}'],
      '{"version":"0.0.0"}',
    ]);
  });
});
