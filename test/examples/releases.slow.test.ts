// Each example, from its files as they stand to a release that its ecosystem's own client can use.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { RELEASE_WORKFLOW } from '../../src/app/github-action/workflows.ts';
import { startPyPI } from '../stand-ins/pypi.ts';
import { jobToken, runAction } from '../support/action.ts';
import { downloading } from '../support/downloads.ts';
import { exampleFiles } from '../support/examples.ts';
import { executeOffline } from '../support/offline.js';
import { succeed } from '../support/package-managers.ts';
import { openReleases } from '../support/release-pull-requests.ts';
import { sectionsOf } from '../support/releases.ts';
import { tags } from '../support/repositories.ts';
import { hasPython, install } from '../support/services/python.ts';
import { startVerdaccio, type Verdaccio } from '../support/services/registries.ts';
import { eventually, findProgram, loopbackOnly, startProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const FEATURE = { title: 'feat: Keep digits' };
const LISTED = { '1.1.0': expect.stringMatching(/Features.*Keep digits/s) };

describeWorld('the examples', { serve: false }, (world) => {
  const newHome = () => mkdtempSync(join(world.directory, 'home-'));
  const changelogOf = async (repository, directory = '') =>
    sectionsOf(await repository.read(join(directory, 'CHANGELOG.md')));

  async function copyOf(name, released = ['v1.0.0'], more = {}) {
    const repository = await world.repository({ ...exampleFiles(name), ...more });
    for (const tag of released) await repository.tag(tag);
    return repository;
  }

  /** Runs the Action with the permissions that the example's workflow asks for. */
  async function runWorkflow(repository, variables = {}) {
    const token = jobToken(world, repository, parse(await repository.read(RELEASE_WORKFLOW)).permissions);
    const { status, stdout, stderr } = await runAction(world, repository, { token, variables });
    expect(status, stdout + stderr).toBe(0);
  }

  describe('for npm', () => {
    let registry: Verdaccio;
    beforeAll(async () => {
      registry = await startVerdaccio(world.directory);
    });
    afterAll(() => registry?.close());

    const publish = (repository) =>
      runWorkflow(repository, { NPM_REGISTRY_URL: registry.url, NPM_TOKEN: registry.token });

    /** Installs a package, and returns what the expression gives, in which `it` is the package. */
    async function use(client, name, expression) {
      const cwd = newHome();
      const npmrc = `registry=${registry.url}\naudit=false\nupdate-notifier=false\n`;
      for (const [path, text] of [
        ['package.json', '{}'],
        ['.npmrc', npmrc],
      ])
        writeFileSync(join(cwd, path), text);
      const options = { cwd, env: { PATH: process.env.PATH, HOME: cwd, NODE_OPTIONS: loopbackOnly } };
      await succeed(client, ['add', name], options);
      const program = `import('${name.replace(/(?<=.)@.*/, '')}').then((it) => process.stdout.write(${expression}))`;
      return succeed(process.execPath, ['-e', program], options);
    }

    test('npm-package is tagged and published by a push', async () => {
      const repository = await copyOf('npm-package');
      await repository.merge(FEATURE);
      await publish(repository);

      expect(await tags(repository)).toEqual(['v1.0.0', 'v1.1.0']);
      expect(await changelogOf(repository)).toEqual(LISTED);
      expect(JSON.parse(await repository.read('package-lock.json', 'v1.1.0')).version).toBe('1.1.0');
      expect(repository.releases).toHaveLength(1);
      expect(await use('npm', '@example/slug@latest', 'it.slug("Top 10, again!")')).toBe('top-10-again');
    });

    test.skipIf(!findProgram('pnpm'))('pnpm-monorepo publishes a package and the one that needs it', async () => {
      const repository = await copyOf('pnpm-monorepo', []);
      const files = { '.changeset/currency.md': '---\n"@example/money": minor\n---\n\nAccept any currency.\n' };
      await repository.merge({ title: 'Accept any currency', files });
      await publish(repository);

      expect(await tags(repository)).toEqual(['@example/invoice@1.0.1', '@example/money@1.1.0']);
      expect([
        await changelogOf(repository, 'packages/money'),
        await changelogOf(repository, 'packages/invoice'),
      ]).toEqual([
        { '1.1.0': expect.stringContaining('Accept any currency.') },
        { '1.0.1': expect.stringContaining('@example/money@1.1.0') },
      ]);
      expect(await use('pnpm', '@example/invoice@1.0.1', 'it.total([{ cents: 250, quantity: 3 }])')).toBe('$7.50');
    });
  });

  test.skipIf(!findProgram('go') || !findProgram('bwrap'))('go-module gets a tag that Go finds', async () => {
    const repository = await copyOf('go-module');
    await repository.merge(FEATURE);
    await runWorkflow(repository);

    expect(await tags(repository)).toEqual(['v1.0.0', 'v1.1.0']);
    expect(await changelogOf(repository)).toEqual(LISTED);
    expect(await repository.git('diff', '--name-only', 'v1.1.0~', 'v1.1.0')).toBe('CHANGELOG.md');
    expect(repository.releases).toHaveLength(1);

    // A path that ends in .git takes Go straight to git, which is told to read the repository from the disk.
    const cwd = newHome();
    writeFileSync(
      join(cwd, '.gitconfig'),
      `[url "file://${repository.gitDir}"]\ninsteadOf = https://example.com/slug\n`,
    );
    const go = { GOPRIVATE: 'example.com', GOPROXY: 'direct', GOTOOLCHAIN: 'local', GOFLAGS: '-modcacherw' };
    const listed = await executeOffline(['go', 'list', '-m', 'example.com/slug.git@latest'], {
      ...{ cwd, directory: cwd, port: Number(new URL(world.github.settings.GITHUB_API_URL).port) },
      env: { PATH: process.env.PATH, HOME: cwd, ...go },
    });
    expect(listed).toMatchObject({ status: 0, stdout: 'example.com/slug.git v1.1.0\n' });
  });

  test.skipIf(!hasPython)('python-library is published once its release pull request is merged', async () => {
    const pypi = await startPyPI();
    onTestFinished(pypi.close);
    const variables = { PYPI_UPLOAD_URL: pypi.uploadUrl, PYPI_TOKEN: pypi.token };
    const repository = await copyOf('python-library', ['v1.0.0'], { 'uv.toml': 'offline = true\n' });
    repository.protect('main', 'ruleset');
    await repository.merge(FEATURE);
    await runWorkflow(repository, variables);
    const [proposal] = openReleases(repository);
    expect([proposal.title, await tags(repository), pypi.received]).toEqual(['chore: release 1.1.0', ['v1.0.0'], []]);

    await proposal.merge();
    await runWorkflow(repository, variables);
    expect(await tags(repository)).toEqual(['v1.0.0', 'v1.1.0']);
    expect(await changelogOf(repository)).toEqual(LISTED);
    expect(await repository.read('uv.lock', 'v1.1.0')).toContain('version = "1.1.0"');
    const expression = 'version("example-slug"), __import__("example_slug").slug("Top 10, again!")';
    expect(await install(world.directory, 'uv', pypi.indexUrl, 'example-slug', expression)).toBe('1.1.0 top-10-again');
  });

  // The server starts last, since it would release the other examples too.
  test.skipIf(!findProgram('dpkg-deb'))('packaged-service is built, staged, promoted and offered to apt', async () => {
    await world.serve();
    const repository = await copyOf('packaged-service');
    await world.found(`${repository.fullName}:main`);
    const { get, sh } = downloading(world);
    const holds = (channel) =>
      eventually(async () => {
        const { items } = (await world.api(`/channels?project=${repository.fullName}`)).body;
        expect(items.find(({ name }) => name === channel).version).toBe('1.0.1');
      });

    expect((await world.merge(repository, { title: 'Greet politely' })).state).toBe('succeeded');
    await holds('staging');
    expect(await world.cli(['promote', 'greeter', '1.0.1'])).toMatchObject({ status: 0 });
    await holds('stable');
    expect(await tags(repository)).toEqual(['v1.0.0', 'v1.0.1']);
    expect(await repository.read('CHANGELOG.md')).toMatch(
      /latest_stable_release -->\n## \[v1\.0\.1\].*Greet politely/s,
    );

    const arch = (await sh('dpkg --print-architecture')).stdout.trim();
    const index = await (await get(`/apt/greeter/dists/stable/main/binary-${arch}/Packages`)).text();
    const deb = await fetch(`${world.url}/apt/greeter/${/^Filename: (.*)/m.exec(index)[1]}`);
    const cwd = newHome();
    writeFileSync(join(cwd, 'greeter.deb'), Buffer.from(await deb.arrayBuffer()));
    expect(await succeed('dpkg-deb', ['--vextract', 'greeter.deb', '.'], { cwd })).toContain('system/greeter.service');
    const options = { cwd, env: { PORT: '0' }, ready: /http:.*\n/ };
    const service = await startProgram(process.execPath, ['opt/greeter/src/server.js'], options);
    onTestFinished(() => service.stop());
    expect(await (await fetch(/http:.*/.exec(service.output)[0])).text()).toBe('Hello from greeter 1.0.1\n');
  });
});
