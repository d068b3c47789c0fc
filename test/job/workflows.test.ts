// The workflows that `init` writes and that the docs and the examples show.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadProjectConfig } from '../../src/actions/catalog.ts';
import { CHECK_WORKFLOW, RELEASE_WORKFLOW, workflowsFor } from '../../src/app/github-action/workflows.ts';
import { CONFIG_CHECK } from '../../src/release/repositories/check.ts';
import { metadata } from '../support/action.ts';
import { examples } from '../support/docs.ts';
import { EXAMPLES, exampleFiles } from '../support/examples.ts';
import { findCondaProgram } from '../support/optional-programs.ts';
import { BUMP, config, releaseFiles } from '../support/repositories.ts';
import { execute, findProgram, loopbackOnly, temporaryDirectory } from '../support/system.ts';
import { executable } from '../support/world.ts';

const root = temporaryDirectory();
afterAll(() => rmSync(root, { recursive: true }));

const BY_PULL_REQUEST = config({ release: { via: 'pull_request' } });
const COMMENTS = ['post_github_comment:note.md', 'create_github_issue:note.md'];
const NPM = ['built_in:build_npm_package', 'built_in:publish_npm_package'];
const TRAIN = config({
  release_branches: ['main', 'c++', '1.0'],
  schedules: [
    { name: 'weekly', cronline: '0 9 * * mon' },
    { name: 'monthly', cronline: '@monthly' },
    { name: 'tidy', cronline: '0 3 * * *' },
  ],
  subscriptions: ['weekly', 'monthly'].map((name) => ({
    workload: `schedule_triggered:{{agent_id}}:${name}:*`,
    actions: [BUMP],
  })),
});

function directoryWith(files) {
  const directory = mkdtempSync(join(root, 'project-'));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), text);
  }
  return directory;
}

const init = (cwd, ...args) => execute(process.execPath, [loopbackOnly, executable, 'init', ...args], { cwd });
const workflowIn = (cwd, path) => parse(readFileSync(join(cwd, path), 'utf8'));

async function written(files, uses = './', branches = ['main', 'c++']) {
  const read = async (path) => (path in files ? Buffer.from(files[path]) : undefined);
  const { config } = await loadProjectConfig(read, { compat: 'default' });
  return workflowsFor(config, { uses, branches, files: { read, list: async () => Object.keys(files) } });
}

test.each([
  ['pushes', config(), { 'pull-requests': 'read' }],
  ['comments only on a promotion, which no job runs', config({ promote: COMMENTS }), { 'pull-requests': 'read' }],
  ['comments and opens issues', config({ merge: [BUMP, ...COMMENTS] }), { 'pull-requests': 'write', issues: 'write' }],
  ['publishes to npm', config({ merge: [BUMP, ...NPM] }), { 'pull-requests': 'read', 'id-token': 'write' }],
  ['publishes to npm only on a promotion', config({ promote: NPM }), { 'pull-requests': 'read' }],
  ['releases by pull request', BY_PULL_REQUEST, { 'pull-requests': 'write', checks: 'write' }],
])('a config that %s gets no more permissions than that needs', async (_name, files, permissions) => {
  expect(parse((await written(files))[RELEASE_WORKFLOW]).permissions).toEqual({ contents: 'write', ...permissions });
});

const PNPM = { uses: 'pnpm/action-setup@v4' };
const pinning = (packageManager) => JSON.stringify({ name: 'kiln', packageManager });

test.each([
  [{ 'package-lock.json': '{}' }, []],
  [{ 'package.json': pinning('pnpm@9.1.0') }, [PNPM]],
  [{ 'pnpm-lock.yaml': "lockfileVersion: '6.0'" }, [{ ...PNPM, with: { version: 8 } }]],
  [{ 'package.json': pinning('yarn@4.1.0') }, [{ run: 'corepack enable yarn' }]],
  [{ 'yarn.lock': '' }, [{ run: 'npm install --global yarn' }]],
  [
    {
      ...config({ merge: [BUMP, ...NPM], npm_packages: [{ kiln: { path: 'js' } }] }),
      'js/package.json': pinning('pnpm@9.1.0'),
    },
    [{ ...PNPM, with: { package_json_file: 'js/package.json' } }],
  ],
])('the job installs what packs the package: %j', async (files, steps) => {
  const workflows = await written({ ...config({ merge: [BUMP, ...NPM] }), 'package.json': pinning(), ...files });
  expect(parse(workflows[RELEASE_WORKFLOW]).jobs.release.steps.slice(2, -1)).toEqual(steps);
});

test('init names each registry that can trust the job', async () => {
  const merge = [BUMP, 'built_in:build_python_package', 'built_in:publish_pypi'];
  const { stdout } = await init(directoryWith({ ...releaseFiles, ...config({ merge }) }), '--workflow');
  expect(stdout.match(/^On \S+(?=, add the workflow .* trusted publisher)/gm)).toEqual(['On pypi.org']);
});

test('init writes the workflows only when asked, says what they need, and never overwrites them', async () => {
  const cwd = directoryWith({
    ...releaseFiles,
    ...config({ release: { via: 'pull_request' }, merge: [BUMP, ...NPM] }),
  });
  await init(cwd);
  expect(existsSync(join(cwd, '.github'))).toBe(false);
  expect(await init(cwd, '--uses', 'expeditor')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('OWNER/NAME@REF'),
  });

  const { stdout } = await init(cwd, '--workflow');
  for (const said of [
    'is a placeholder',
    'Allow GitHub Actions to create and approve pull requests',
    'starts no other workflow',
    'set artifact_channels: [unstable]',
  ])
    expect(stdout).toContain(said);
  expect(stdout).not.toContain('each merged pull request is released');
  expect(workflowIn(cwd, CHECK_WORKFLOW).jobs.check.name).toBe(CONFIG_CHECK);
  const release = workflowIn(cwd, RELEASE_WORKFLOW);
  expect(release).toMatchObject({ on: { push: { branches: ['main'] } }, concurrency: { 'cancel-in-progress': false } });

  expect((await init(cwd, '--uses', 'acme/expeditor@v2')).stdout).toContain(
    `is there already. To use acme/expeditor@v2, edit "uses:" in ${RELEASE_WORKFLOW} and ${CHECK_WORKFLOW}.`,
  );
  expect(workflowIn(cwd, RELEASE_WORKFLOW)).toEqual(release);
});

test('the next steps are those of the config that is there', async () => {
  const subscriptions = [{ workload: 'branch_updated:{{agent_id}}:*', actions: [BUMP, ...NPM] }];
  const files = config({ release: { bump_from: 'commits' }, artifact_channels: ['unstable'], subscriptions });
  const { stdout } = await init(directoryWith({ ...releaseFiles, ...files }), '--uses', './');
  expect(stdout).toContain('expeditor plan\n');
  expect(stdout).not.toMatch(/each merged pull request|not latest/);
});

test('a release train gets its schedule, and one that GitHub cannot read is named', async () => {
  const cwd = directoryWith({ ...releaseFiles, ...TRAIN });
  const { files, notes } = JSON.parse((await init(cwd, '--json', '--uses', 'acme/expeditor@v2')).stdout);
  expect(files.map(({ path }) => path)).toEqual([RELEASE_WORKFLOW, CHECK_WORKFLOW]);
  expect(notes).toEqual([expect.stringContaining('starts no other'), expect.stringContaining('the schedule monthly')]);
  const { on, jobs } = workflowIn(cwd, RELEASE_WORKFLOW);
  expect(on).toMatchObject({ push: { branches: ['main', 'c\\+\\+', '1.0'] }, schedule: [{ cron: '0 9 * * MON' }] });
  expect(jobs.release.steps[1]).toMatchObject({
    uses: 'acme/expeditor@v2',
    with: { now: expect.stringContaining("!= 'push'") },
  });
});

test.skipIf(process.platform !== 'linux' || !findProgram('script'))('at a terminal, init offers them', () => {
  const answered = (input, flags = '') => {
    const cwd = directoryWith({});
    const command = `${process.execPath} ${executable} init ${flags}`;
    const shown = execFileSync('script', ['-qec', command, '/dev/null'], { cwd, input }).toString();
    return [shown.includes('[y/N]'), existsSync(join(cwd, RELEASE_WORKFLOW))];
  };
  expect(answered('y\n')).toEqual([true, true]);
  expect(answered('\n')).toEqual([true, false]);
  expect(answered('', '--no-workflow')).toEqual([false, false]);
});

const releasedFromCi = EXAMPLES.map((name) => [name, exampleFiles(name)]).filter(
  ([, files]) => files[RELEASE_WORKFLOW],
);

test.each(releasedFromCi)('the example %s has those that init writes', async (_name, files) => {
  expect(files).toMatchObject(await written(files, 'YOUR_ORG/expeditor@action', ['main']));
});

test.skipIf(!findCondaProgram('actionlint'))('they pass actionlint, as do those of the docs and examples', async () => {
  const ours = await Promise.all([config(), BY_PULL_REQUEST, TRAIN].map((files) => written(files)));
  const shown = examples.filter(({ language, text }) => language === 'yaml' && 'jobs' in parse(text));
  // Given by its path, the Action has its inputs and outputs checked as well.
  const texts = [
    ...ours.flatMap(Object.values),
    ...shown.map(({ text }) => text),
    ...releasedFromCi.map(([, files]) => files[RELEASE_WORKFLOW]),
  ].map((text) => text.replace(/YOUR_ORG\/expeditor@v\d+/g, './'));
  const cwd = directoryWith({
    ...Object.fromEntries(texts.map((text, index) => [`.github/workflows/${index}.yml`, text])),
    ...{ 'action.yml': readFileSync('action.yml'), [metadata.runs.main]: '', '.git/HEAD': '' },
  });
  expect(await execute('actionlint', ['-no-color'], { cwd })).toEqual({ status: 0, stdout: '', stderr: '' });
});
