import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { withTrial } from '../../src/app/cli/backtest.ts';
import { LocalCheckout } from '../../src/app/cli/plan/checkout.ts';
import { Graph } from '../../src/engine/backtest/graph.ts';
import { backtest } from '../../src/engine/backtest/index.ts';
import { summarize } from '../../src/engine/backtest/summary.ts';
import { execute, loopbackOnly, temporaryDirectory } from '../support/system.ts';
import { executable } from '../support/world.ts';

const root = temporaryDirectory();
const expeditor = (cwd, ...args) => execute('node', [loopbackOnly, executable, ...args], { cwd });
const git = (cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.test', ...args], { cwd, encoding: 'utf8' });

afterAll(() => rmSync(root, { recursive: true }));

/** Each commit is its message, its files and its tags. A file that is null is deleted. */
function repositoryWith(...commits) {
  const cwd = mkdtempSync(join(root, 'project-'));
  git(cwd, 'init', '-qb', 'main');
  for (const [message, files, ...tags] of commits) {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(cwd, path)), { recursive: true });
      if (content === null) rmSync(join(cwd, path));
      else writeFileSync(join(cwd, path), typeof content === 'string' ? content : JSON.stringify(content));
    }
    git(cwd, 'add', '-A');
    git(cwd, 'commit', '-qm', message, '--allow-empty');
    for (const tag of tags) git(cwd, 'tag', tag);
  }
  return cwd;
}

test('init ends with the summary, and backtest gives the reason for each difference and changes nothing', async () => {
  const cwd = repositoryWith(
    ['Begin', { '.releaserc.json': {} }, 'v1.0.0'],
    ['feat: Add a flag', {}, 'v1.1.0', 'v1'],
    ['docs: Explain it', {}, 'v1.1.1'],
    ['feat: Add another', {}, 'v1.1.2'],
    ['fix: Mend it', {}, 'v1.1.3'],
  );
  expect((await expeditor(cwd, 'init')).stdout).toMatch(
    /Not carried over:.*To remove:.*\n2 of your last 4 releases would have been the same.[^\n]*\n$/s,
  );
  const state = () => git(cwd, 'status', '--porcelain') + git(cwd, 'show-ref');
  const before = state();
  const { stdout, status } = await expeditor(cwd, 'backtest');
  expect(status).toBe(0);
  expect(stdout).toMatch(/v1\.1\.3 +the same\n.*v1\.1\.2 +v1\.2\.0\n.*"feat:".*\n.*v1\.1\.1 +nothing\n.*"docs:"/);
  expect(JSON.parse((await expeditor(cwd, 'backtest', '--last', '1', '--json')).stdout)).toMatchObject({
    ...{ replayed: 1, same: 1 },
    releases: [{ actual: 'v1.1.3', replayed: 'v1.1.3', same: true }],
  });
  expect(state()).toBe(before);

  const late = await withTrial(await LocalCheckout.open(cwd), (trial) =>
    backtest({ ...trial, last: 3, signal: AbortSignal.abort() }),
  );
  expect(late).toMatchObject({ releases: [], unreplayed: 3 });
  expect(summarize(late)).toContain('no time');
});

test("a release's own commit is not replayed, since it states the answer", async () => {
  const cwd = repositoryWith(
    ['Begin', { VERSION: '1.0.0\n' }, 'v1.0.0'],
    ...['a', 'b', 'c', 'd'].map((name) => [`fix: Mend ${name}`, {}]),
    ['chore: Release', { VERSION: '3.0.0\n' }, 'v3.0.0'],
  );
  expect(JSON.parse((await expeditor(cwd, 'init', '--json')).stdout).backtest).toBe(
    'Your last release would not have been the same.',
  );
});

test('changesets are replayed from before they were used up, even if the tags came later', async () => {
  const member = (name, version, dependencies) => ({
    [`packages/${name}/package.json`]: { name, version, dependencies },
  });
  const workspace = { 'package.json': { workspaces: ['packages/*'] }, '.changeset/config.json': {} };
  const cwd = repositoryWith(
    [
      'Begin',
      {
        ...workspace,
        ...member('core', '1.0.0'),
        ...member('cli', '1.0.0', { core: '1.0.0' }),
        ...member('ui', '1.0.0', { core: '1.0.0' }),
      },
      'core@1.0.0',
      'ui@1.0.0',
    ],
    ['Add a flag', { '.changeset/flag.md': '---\ncore: minor\n---\nAdd a flag\n' }],
    [
      'Version Packages',
      { '.changeset/flag.md': null, ...member('core', '1.1.0'), ...member('cli', '1.0.1', { core: '1.1.0' }) },
    ],
    ['Mend the publishing', {}, 'core@1.1.0'],
  );
  await expeditor(cwd, 'init');
  expect(JSON.parse((await expeditor(cwd, 'backtest', '--json')).stdout)).toMatchObject({
    releases: [{ actual: 'core@1.1.0', same: true }],
    others: [{ actual: null, replayed: 'ui@1.0.1', reason: expect.stringContaining('outside its range') }],
  });
});

test('with changesets, the next release of a prerelease on a stable branch is final', async () => {
  const cwd = repositoryWith([
    'Begin',
    {
      'package.json': { name: 'kiln', version: '0.1.0-alpha.0' },
      '.changeset/config.json': {},
      '.changeset/a.md': '---\nkiln: minor\n---\nAdd a flag\n',
    },
  ]);
  await expeditor(cwd, 'init');
  expect((await expeditor(cwd, 'plan', '--now')).stdout).toMatch(/0\.1\.0-alpha\.0 → 0\.1\.0,/);
});

test('a stray tag of the same format is passed over, and the next release does not count from it', async () => {
  const cwd = repositoryWith(...['v1.0.0', 'v2023.5.0', 'v1.1.0', 'v1.1.1'].map((tag) => ['Work', {}, tag]));
  expect((await expeditor(cwd, 'init')).stdout).toContain('v1.1.1 was taken for the last release, and not v2023.5.0');
  expect((await expeditor(cwd, 'plan', '--title', 'Mend it')).stdout).toContain('1.1.1 → 1.1.2');
});

test('a backtest that fails does not fail init', async () => {
  const cwd = repositoryWith(
    ['Begin', { '.releaserc.json': {}, 'CHANGELOG.md': 'Old' }, 'v1.0.0'],
    ['fix: A', { 'CHANGELOG.md': '# 1.0.1' }, 'v1.0.1'],
  );
  const blob = git(cwd, 'rev-parse', 'HEAD~:CHANGELOG.md').trim();
  rmSync(join(cwd, '.git/objects', blob.slice(0, 2), blob.slice(2)));
  expect(await expeditor(cwd, 'init')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('could not be replayed'),
  });
  expect((await expeditor(cwd, 'backtest')).status).toBe(1);
});

test('backtest with no config names the remedy', async () => {
  expect(await expeditor(repositoryWith(), 'backtest')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('expeditor init'),
  });
});

test('a range holds a merged branch, but not what the last release reaches by any way', () => {
  const graph = new Graph('merge tagged side\nside old\ntagged old\nold first\nfirst');
  expect(graph.between({ tips: ['merge'], not: ['tagged'] })).toEqual(['merge', 'side']);
  expect(graph.between({ tips: ['side'], not: ['merge'] })).toEqual([]);
});

test.each(['--ff-only', '--no-ff'])('prereleases that were merged with %s are not replayed', async (how) => {
  const config = `release_branches: [main, next: {prerelease: rc}]
release: {bump_from: commits, version_from: tags, tag_format: "v{{version}}"}
subscriptions: [{workload: "branch_updated:{{agent_id}}:*", actions: ["built_in:bump_version"]}]`;
  const cwd = repositoryWith(['Begin', { '.expeditor/config.yml': config }, 'v1.0.0']);
  const release = (message, tag) => {
    git(cwd, 'commit', '-qm', message, '--allow-empty');
    git(cwd, 'tag', tag);
  };
  git(cwd, 'checkout', '-qb', 'next');
  release('feat: Add a flag', 'v1.1.0-rc.1');
  git(cwd, 'checkout', '-q', 'main');
  git(cwd, 'merge', '-q', how, '--no-edit', 'next');
  release('fix: Mend it', 'v1.1.0');
  const { releases } = await withTrial(await LocalCheckout.open(cwd), (trial) => backtest({ ...trial, last: 5 }));
  expect(releases).toMatchObject([{ actual: 'v1.1.0', isSame: true }]);
});
