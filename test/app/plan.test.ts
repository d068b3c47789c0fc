import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadProjectConfig } from '../../src/actions/catalog.ts';
import { LocalCheckout, parseRemote } from '../../src/app/cli/plan/checkout.ts';
import { imagine } from '../../src/app/cli/plan/situation.ts';
import { predict } from '../../src/engine/preview/index.ts';
import { corpusLines, hasCorpus } from '../support/corpus.ts';
import { BUMP, CONFIG, config, MERGED, releaseFiles, states, step, UPDATE } from '../support/repositories.ts';
import { execute, loopbackOnly, temporaryDirectory } from '../support/system.ts';

const root = temporaryDirectory();
afterAll(() => rmSync(root, { recursive: true }));
let count = 0;

function write(directory, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), text);
  }
  return directory;
}

const folder = (files) => write(join(root, `agent${++count}`), files);
const git = (cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], { cwd, stdio: 'pipe' });

function commit(directory, files, message = 'Change something') {
  git(write(directory, files), 'add', '--all');
  git(directory, 'commit', '--allow-empty', '--message', message);
}

function checkout(files = {}, { origin = 'git@github.com:acme/agent.git', branch = 'main' } = {}) {
  const directory = folder({ ...releaseFiles, ...files });
  git(directory, 'init', `--initial-branch=${branch}`);
  git(directory, 'remote', 'add', 'origin', origin);
  commit(directory, {});
  return directory;
}

const plan = (cwd, args = [], env = {}) =>
  execute(process.execPath, [loopbackOnly, resolve('dist/main.js'), 'plan', ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
  });

async function planned(directory, args = [], env = {}) {
  const { stdout, stderr, status } = await plan(root, [directory, '--json', ...args], env);
  expect(stdout, stderr).not.toBe('');
  return { status, ...JSON.parse(stdout) };
}

/** Every file under a directory, .git included, with its content and when it was last written. */
const fingerprint = (directory) =>
  readdirSync(directory, { recursive: true }).map((name) => {
    const stats = statSync(join(directory, name));
    return [name, stats.mtimeMs, stats.isFile() && readFileSync(join(directory, name), 'hex')];
  });

test('a plan that comes to nothing says what would work', async () => {
  const directory = checkout({ 'package.json': '{ "version": "1.2.3" }' });
  rmSync(join(directory, 'VERSION'));
  expect((await plan(directory)).stdout).toContain('set release.version_file: package.json');
  expect((await plan(directory, ['--now'])).stdout).toMatch(/No subscription matches.*expeditor release --dry-run/s);
});

test('it prints each step with its reason, the next version and a diff that applies', async () => {
  const merge = [
    BUMP,
    UPDATE,
    { 'bash:docs.sh': { ignore_labels: ['minor'] } },
    'unlock_staging_area:batch',
    'trigger_pipeline:build',
  ];
  const directory = checkout({
    '.expeditor/build.pipeline.yml': 'steps:\n  - command: make\n',
    ...config({
      merge,
      pipelines: ['build'],
      staging_areas: [{ batch: { workload: 'generic_workload_published:*' } }],
    }),
    'docs.sh': '',
  });
  const args = ['--title', 'Add a flag', '--label', 'Minor', '--author', 'octocat', '--number', '7'];
  const labels = ['--label', 'Bug', '--label', 'minr'];
  const { status, stdout, stderr } = await plan(join(directory, '.expeditor'), [...args, ...labels]);
  expect(status).toBe(0);
  expect(stderr.match(/The label .*/g)).toEqual([expect.stringMatching(/"minr" means nothing.* It names .*"minor"/)]);
  expect(stdout).toMatch(/would run +built_in:bump_version: 1\.0\.0 → 1\.1\.0, because of the label "Minor"/);
  expect(stdout).toMatch(/skipped +bash:docs.sh: The pull request has the label "Minor" \(ignore_labels\)/);
  expect(stdout).toMatch(/would run +unlock_staging_area:batch/);
  expect(stdout).toMatch(/would run +trigger_pipeline:build/);
  expect(stdout).toContain('Version: 1.0.0 → 1.1.0, tagged v1.1.0');
  expect(stdout).toContain('+- Add a flag [#7](https://github.com/acme/agent/pull/7) ([octocat]');
  execFileSync('git', ['apply'], { cwd: directory, input: stdout });
  expect(readFileSync(join(directory, 'VERSION'), 'utf8')).toBe('1.1.0\n');

  // The listed pull request is not taken for the next one, and the release can be promoted.
  commit(directory, {});
  expect(await planned(directory)).toMatchObject({ nextVersion: '1.1.1' });
  const promotion = await planned(directory, ['--promote', 'v1.1.0']);
  expect(promotion.runs[0].diff).toContain('+<!-- latest_stable_release');
  expect(promotion.assumptions.join()).toContain('The tag v1.1.0 exists, though not in this checkout');
});

test('changes come from --modified, or else from how the checkout differs from its release branch', async () => {
  const merge = [BUMP, { 'bash:a.sh': { only_if_modified: ['src/*'], ignore_team_members: ['acme/core'] } }];
  const directory = checkout({ ...config({ merge }), 'a.sh': '', 'src/old': 'x' }, { branch: 'master' });
  expect(step((await planned(directory)).runs[0], 'bash:a.sh').state).toBe('skipped');
  git(directory, 'checkout', '--detach');
  git(directory, 'mv', 'src/old', 'moved');
  commit(directory, {}, 'Move a file');
  write(directory, { VERSION: '2.0.0\n' });
  const changed = await planned(directory);
  expect(changed).toMatchObject({ project: 'acme/agent:master', nextVersion: '2.0.0' });
  expect(step(changed.runs[0], 'bash:a.sh')).toMatchObject({ state: 'succeeded', assumed: true });
  expect(changed.assumptions.join()).toContain('is not a member of acme/core');
  const stated = await planned(directory, ['--modified', 'README.md']);
  expect(stated.nextVersion).toBe('2.0.1');
  expect(step(stated.runs[0], 'bash:a.sh').state).toBe('skipped');
});

test('to modify a manifest is not to set its version', async () => {
  const directory = checkout({
    ...config({ github: { version_file: 'package.json' } }),
    'package.json': '{"version": "1.2.3"}',
  });
  expect(await planned(directory, ['--modified', 'package.json'])).toMatchObject({ nextVersion: '1.2.4' });
});

test('scripts run only when asked, before the commit, in a copy with no token', async () => {
  const trace = join(root, 'trace');
  const directory = checkout({
    ...config({ merge: [BUMP, 'bash:pre.sh', UPDATE, { 'bash:post.sh': { post_commit: true } }] }),
    'pre.sh': `echo "pre $GITHUB_TOKEN$(git remote)" >> ${trace}; cat VERSION > linked; rm gone; echo x > ignored
      git add linked; dco_safe_git_commit Copy; git tag made; open_pull_request`,
    'post.sh': `echo post >> ${trace}`,
    '.gitignore': 'ignored\n',
    gone: 'soon\n',
    copied: 'old\n',
  });
  symlinkSync(join(directory, 'copied'), join(directory, 'linked'));
  write(directory, { VERSION: '1.0.0\n' });
  const before = fingerprint(directory);
  expect((await planned(directory)).runs[0].files).toEqual(['VERSION', 'CHANGELOG.md']);
  expect(existsSync(trace)).toBe(false);
  const { status, runs } = await planned(directory, ['--run-scripts'], { GITHUB_TOKEN: 'secret' });
  expect(status).toBe(0);
  expect(runs[0].files.sort()).toEqual(['CHANGELOG.md', 'VERSION', 'copied', 'gone']);
  expect(runs[0].diff).toContain('-old\n+1.0.1\n');
  expect(readFileSync(trace, 'utf8')).toBe('pre \n');
  expect(fingerprint(directory)).toEqual(before);
});

test('it follows a staging area and each subscription, with no git at all', async () => {
  const staged = 'staged_workload_released:{{agent_id}}:batch:*';
  const subscriptions = [
    { workload: MERGED, actions: ['built_in:build_gem'] },
    { workload: staged, delay: '30m', actions: [UPDATE] },
    { workload: staged, actions: [BUMP] },
  ];
  const staging_areas = [{ batch: { workload: MERGED } }];
  const directory = folder({ ...releaseFiles, ...config({ subscriptions, staging_areas }) });
  const { status, stdout } = await plan(directory, [], { PATH: '', EXPEDITOR_COMPAT: 'chef' });
  expect(status).toBe(0);
  expect(stdout).toMatch(/staging area batch.*Bump version to 1.0.1 by Chef Expeditor.*waits 30m.*<!-- 1\.0\.1 -->/s);
  expect(stdout).toContain('no origin remote');
  expect(stdout).not.toContain('build_gem');
});

test('it exits with 1 if a run would fail, and with 2 for wrong usage', async () => {
  const actionsOf = (merge, files = {}) => folder({ ...releaseFiles, ...config({ merge }), ...files });
  const unavailable = await planned(actionsOf([BUMP, 'built_in:update_acc']));
  expect(unavailable).toMatchObject({ status: 1, nextVersion: '1.0.1' });
  const misspelt = await planned(actionsOf([BUMP, 'built_in:update_changelgo']));
  expect(misspelt).toMatchObject({ status: 1, nextVersion: null });
  expect(step(misspelt.runs[0], 'built_in:update_changelgo')).toMatchObject({
    state: 'failed',
    reason: expect.stringContaining(UPDATE),
  });
  const tagged = checkout();
  git(tagged, 'tag', 'v1.0.1');
  write(tagged, { VERSION: '1.0.1\n' });
  expect(step((await planned(tagged)).runs[0], 'commit').reason).toContain('v1.0.1 already exists');
  const failing = await planned(actionsOf([BUMP, 'bash:a.sh'], { 'a.sh': 'echo oh no; exit 3' }), ['--run-scripts']);
  expect(states(failing.runs[0])).toEqual([`${BUMP} succeeded`, 'bash:a.sh failed', 'commit skipped']);
  expect(await plan(folder({ [CONFIG]: 'a:\n\tb: 1' }))).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('config.yml:2'),
  });
  expect((await plan(folder({ VERSION: '1' }))).stderr).toContain('expeditor init');
  expect((await plan(root, ['--promote', '1.0.0', '--label', 'minor'])).status).toBe(2);
});

test.each([
  ['https://x-access-token:secret@github.com/acme/agent.git', 'https://github.com/acme/agent'],
  ['http://127.0.0.1:8080/git/acme/agent/', 'http://127.0.0.1:8080/acme/agent'],
  ['ssh://git@git.example.com:2222/acme/agent.git', 'https://git.example.com/acme/agent'],
  ['git@github.com-work:acme/agent', 'https://github.com/acme/agent'],
  ['../mirrors/acme/agent.git', undefined],
  ['file:///srv/acme/agent.git', undefined],
])('the remote %s is %s', (url, htmlUrl) => {
  expect(parseRemote(url)).toEqual(htmlUrl && { fullName: 'acme/agent', htmlUrl });
});

const cases = corpusLines('replay/cases.jsonl.gz');
const versionFileOf = (real) => parse(real.config).github?.version_file ?? 'VERSION';

test.skipIf(!hasCorpus)('it predicts all 1,200 real commits byte for byte', { timeout: 300_000 }, async () => {
  expect(cases).toHaveLength(1200);
  for (const real of cases) {
    const local = await LocalCheckout.open(folder({ ...real.before, [CONFIG]: real.config }));
    local.origin = async () => parseRemote(`https://github.com/${real.repo}`);
    const { files } = local;
    const loaded = await loadProjectConfig(async (path) => (await files.find(path))?.bytes, { compat: 'chef' });
    const { labels = [], modified_version, ...merged } = real.pull_request ?? { promote: real.promotable };
    const modified = modified_version ? [versionFileOf(real)] : [];
    const options = { ...merged, label: labels, modified, branch: real.branch };
    const imagined = await imagine({ checkout: local, config: loaded.config, options, assumptions: new Set() });
    const { runs } = await predict({ ...loaded, ...imagined, files, date: new Date(real.date) });
    const [{ subject, releases, changes }] = runs.map((run) => run.commit);
    const written = Object.fromEntries(changes.map(({ path, after }) => [path, Buffer.from(after).toString()]));
    expect([{ ...real.before, ...written }, subject, releases[0]?.tag ?? null], real.id).toEqual([
      real.after,
      real.commit_subject,
      real.tag,
    ]);
  }
});

const sample = ['bump-minor', 'pr-modified-version', 'promote-latest'].flatMap(
  (trait) => cases.find(({ traits }) => traits.includes(trait)) ?? [],
);

test.each(sample.map((real) => [real.id, real]))('the command predicts %s', async (_id, real) => {
  const { pull_request: merged, before, branch } = real;
  const earlier = merged?.modified_version ? { [versionFileOf(real)]: merged.previous_version } : {};
  const origin = `https://github.com/${real.repo}.git`;
  const directory = write(checkout({ ...before, ...earlier, [CONFIG]: real.config }, { origin, branch }), before);
  const args = merged
    ? [
        ...['title', 'author', 'number'].map((key) => `--${key}=${merged[key]}`),
        ...merged.labels.map((label) => `--label=${label}`),
      ]
    : ['--promote', real.promotable];
  const { runs, tag } = await planned(directory, args, { EXPEDITOR_COMPAT: 'chef' });
  expect([runs[0].subject, tag]).toEqual([real.commit_subject, real.tag]);
  execFileSync('git', ['apply'], { cwd: directory, input: runs[0].diff, stdio: 'pipe' });
  const undated = (text) => text.replace(/\(\d{4}-\d\d-\d\d\)/g, '');
  for (const [path, text] of Object.entries(real.after)) {
    expect(undated(readFileSync(join(directory, path), 'utf8'))).toBe(undated(text));
  }
});

test('what follows the release is listed, for the components that it would run for', async () => {
  const member = (name, fields) => ({
    [`${name}/package.json`]: JSON.stringify({ name, version: '1.0.0', ...fields }),
  });
  const unless = { 'built_in:create_github_release': { not_if: 'built_in:build_npm_package' } };
  const subscriptions = [
    { workload: 'branch_updated:{{agent_id}}:*', actions: [BUMP] },
    { workload: 'version_released:{{agent_id}}:*', actions: ['built_in:build_npm_package'] },
    { workload: 'version_released:{{agent_id}}:ui:*', actions: ['built_in:build_npm_package', unless] },
  ];
  const directory = checkout({
    [CONFIG]: JSON.stringify({ release: { bump_from: 'changesets' }, subscriptions }),
    'package.json': '{"private": true, "workspaces": ["ui", "site"]}',
    ...{ ...member('ui'), ...member('site', { private: true }) },
  });
  expect((await planned(directory)).followUps).toEqual([]);
  commit(directory, { '.changeset/add.md': '---\nui: minor\nsite: minor\n---\n\nAdd a flag.\n' });
  const { stdout, status } = await plan(directory);
  expect(status).toBe(0);
  expect(stdout).toContain(`After the release, subscription version_released:{{agent_id}}:*
  would run   built_in:build_npm_package: For ui.

After the release, subscription version_released:{{agent_id}}:ui:*
  would run   built_in:build_npm_package: For ui.
  skipped     built_in:create_github_release: built_in:build_npm_package ran (not_if).
`);
});

test('a config below the root gets the warning that release would refuse with', async () => {
  const directory = checkout();
  const inner = write(join(directory, 'inner'), releaseFiles);
  const warning = `warning: ${inner} has a config, but only that at the repository's root counts. Move it to ${directory}.\n`;
  expect(await plan(inner)).toMatchObject({ status: 0, stderr: warning });
  const replayed = await execute(process.execPath, [loopbackOnly, resolve('dist/main.js'), 'backtest', inner]);
  expect(replayed.stderr).toContain(warning);
  expect((await plan(folder(releaseFiles))).stderr).toBe('');
});

test('with release pull requests, it shows what the pull request will propose, and no push', async () => {
  const merge = [BUMP, UPDATE, 'built_in:create_github_release'];
  const directory = checkout(config({ merge, release: { via: 'pull_request' } }));
  const { stdout } = await plan(directory, ['--title', 'Add a flag', '--label', 'minor']);
  expect(stdout.match(/^Subscription /gm)).toHaveLength(1);
  expect(stdout).toContain('commit: Puts the change into the release pull request, which will then propose 1.1.0.');
  expect(stdout).toMatch(/skipped +built_in:create_github_release: It runs once the release pull request is merged/);
  expect(stdout).toContain('Version: 1.0.0 → 1.1.0, tagged v1.1.0 once the release pull request is merged');
  expect(stdout).toMatch(/^\+- Add a flag/m);
  const promoted = await planned(directory, ['--promote', '1.0.0']);
  expect(promoted.via).toBe('pull_request');
  expect(stdout + JSON.stringify(promoted)).not.toContain('Pushes');
});

test.each([5000, 900])('the promotion of %i of 5,000 items in a rollup fits a heap of 256 MB', async (count) => {
  const item = (number) =>
    `- Fix the parser [#${number}](https://github.com/acme/agent/pull/${number}) ([octocat](https://github.com/octocat)) <!-- 1.0.${number} -->`;
  const rollup = ['### Changes not yet released to stable', '', '#### Merged Pull Requests'];
  const items = Array.from({ length: 5000 }, (_, index) => item(5000 - index));
  const directory = checkout({
    [CONFIG]: 'subscriptions: [{workload: "project_promoted:{{agent_id}}:*", actions: [built_in:rollover_changelog]}]',
    'CHANGELOG.md': ['<!-- release_rollup since=1.0.0 -->', ...rollup, ...items, '<!-- release_rollup -->'].join('\n'),
  });
  const { stdout, status } = await plan(directory, ['--promote', `1.0.${count}`], {
    NODE_OPTIONS: '--max-old-space-size=256',
  });
  expect(status).toBe(0);
  expect(stdout).toContain(`the stable release, with ${count} items`);
  expect(stdout).toContain('+- Fix the parser [#1](');
});

test('the imagined pull request has a number that no recent commit names', async () => {
  const directory = checkout();
  commit(directory, {}, 'Add a flag (#41)');
  expect((await plan(directory, ['--title', 'Next'])).stdout).toContain('Merging #42 "Next"');
});
