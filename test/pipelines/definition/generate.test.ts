import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPipeline } from '../../../src/pipelines/definition/load.ts';
import { dockerKey, habitatKey, omnibusKey, readPublished } from '../../../src/pipelines/published.ts';
import { checkoutWith, directoryWith, read } from '../../support/building/definitions.ts';

const DIGEST = `sha256:${'a'.repeat(64)}`;

/** Runs a step's commands with stand-ins for its tools, and tells how they were called and what it reported. */
async function perform(step, files, env = {}) {
  const tools = Object.fromEntries(
    ['hab', 'bundle', 'dobi', 'buildkite-agent'].map((name) => [
      `bin/${name}`,
      `#!/bin/sh\n(IFS='|'; echo "${name}|$*") >> "$CALLS"`,
    ]),
  );
  const { directory, run } = directoryWith({ ...tools, ...files });
  const CALLS = join(directory, 'calls');
  const ended = await run('sh', ['-ec', step.commands.join('\n')], { ...env, ...step.env, CALLS });
  expect(ended).toMatchObject({
    status: 0,
  });
  const calls = readFileSync(CALLS, 'utf8').trim().split('\n');
  const reports = calls
    .filter((call) => call.startsWith('buildkite-agent|meta-data|set|'))
    .map((call) => call.split('|').slice(3));
  return { calls, stdout: ended.stdout, published: readPublished(Object.fromEntries(reports)) };
}

test('Omnibus: a build for each builder, and a test for each of its testers', async () => {
  const text = `
project-name: agent
config: it's $HERE/omnibus.rb
test-path: test.sh
test-path-windows: test.ps1
fips-platforms: [el-*]
expeditor: {defaults: {buildkite: {timeout_in_minutes: 90}}}
builder-to-testers-map:
  el-8-x86_64: [el-8-x86_64, el-9-x86_64]
  windows-2022-x86_64: [windows-11-x86_64]
  ubuntu-22.04-x86_64:
`;
  const { steps } = await read(text, { file: 'release.omnibus.yml' });
  expect(steps.map((step) => [step.agents.queue, step.dependsOn?.[0].key, step.env.OMNIBUS_FIPS_MODE])).toEqual([
    ['omnibus-el-8-x86_64', undefined, 'true'],
    ['omnibus-windows-2022-x86_64', undefined, undefined],
    ['omnibus-ubuntu-22.04-x86_64', undefined, undefined],
    ['omnibus-el-8-x86_64', steps[0].key, 'true'],
    ['omnibus-el-9-x86_64', steps[0].key, 'true'],
    ['omnibus-windows-11-x86_64', steps[1].key, undefined],
  ]);
  expect(steps[5]).toMatchObject({ timeoutMinutes: 90, env: { OMNIBUS_TEST: 'test.ps1' } });
  const built = await perform(steps[0], { "it's $HERE/omnibus.rb": '', 'bin/ruby': '#!/bin/sh\necho 1.2.3' });
  expect(built.stdout).toContain('Nothing is published, since this job has no EXPEDITOR_ARTIFACT_TOKEN.');
  expect(built.calls[1]).toMatch(/^bundle\|exec\|omnibus\|build\|agent\|.*--config\|omnibus.rb$/);
  expect(built.published.omnibus).toEqual([{ product: 'agent', version: '1.2.3' }]);
  expect((await perform(steps[4], { 'test.sh': 'echo tested $PROJECT_NAME >> "$CALLS"' })).calls).toEqual([
    `buildkite-agent|artifact|download|it's $HERE/pkg/*|.|--step|${steps[0].key}`,
    'tested agent',
  ]);
});

test("Omnibus: recipes are built at the release's version, and the test is told its package", async () => {
  const text = 'project-name: agent\ntest-path: t.sh\nbuilder-to-testers-map: {debian-12-x86_64: [debian-13-x86_64]}';
  const { steps } = await read(text, { checkout: checkoutWith({ 'packaging/project.yml': 'name: agent' }) });
  const files = {
    'bin/expeditor': '#!/bin/sh\necho "$*" >> "$CALLS"',
    'packaging/pkg/version-manifest.json': JSON.stringify({ build_version: '1.2.3' }, null, 2),
    'packaging/pkg/a.rpm': '',
    'packaging/pkg/a.tar.gz': '',
    't.sh': 'basename "$PACKAGE_FILE" >> "$CALLS"',
  };
  const built = await perform(steps[0], files, { EXPEDITOR_VERSION: '1.2.3' });
  expect(built.calls[0]).toBe('package build . --verbose --out pkg --cache .package-cache --version 1.2.3');
  expect(built.published.omnibus).toEqual([{ product: 'agent', version: '1.2.3' }]);
  expect((await perform(steps[1], files)).calls.at(-1)).toBe('a.tar.gz');
});

test('Omnibus: the package cache is a cached folder whose old files go, unless the definition names another', async () => {
  const text = 'project-name: agent\nrecipes: my $dir\nbuilder-to-testers-map: {debian-12-x86_64: [debian-12-x86_64]}';
  const { steps } = await read(text);
  expect(steps.map((step) => step.cachedFolders)).toEqual([['my $dir/.package-cache'], []]);
  const cache = { 'my $dir/.package-cache/old': '', 'my $dir/.package-cache/recent': '' };
  const files = { ...cache, 'bin/expeditor': '#!/bin/sh\necho "$*" $(ls .package-cache) >> "$CALLS"' };
  const aged = { ...steps[0], commands: ['touch -t 202001010000 ./*/.package-cache/old', ...steps[0].commands] };
  expect((await perform(aged, files)).calls[0]).toBe(
    'package build . --verbose --out pkg --cache .package-cache recent',
  );

  const [shared] = (await read(`${text}\npackage-cache: s3://acme/cache`)).steps;
  expect(shared.cachedFolders).toEqual([]);
  expect((await perform(shared, files)).calls[0]).toContain('--cache s3://acme/cache ');
});

const BLDR = `
[api]
plan_path = "parts/the api/"
paths = ["lib/*"]
build_targets = ["x86_64-linux", "x86_64-windows"]

[web]
plan_path = "parts/web"
`;

test('Habitat: a build and upload for each plan and target', async () => {
  const text = 'origin: acme\nchannels: [dev]\nstudio_secrets: {TOKEN: {account: github/acme, field: token}}';
  const { steps } = await read(text, { checkout: checkoutWith({ '.bldr.toml': BLDR }, []) });
  expect(steps.map(({ key }) => key)).toEqual([
    'build-api-x86_64-linux',
    'build-api-x86_64-windows',
    'build-web-x86_64-linux',
  ]);
  expect(steps[0]).toMatchObject({
    env: { HAB_ORIGIN: 'acme' },
    secrets: { HAB_STUDIO_SECRET_TOKEN: { field: 'token' } },
  });
  const ident = 'acme/api/1.2.3/20260101000000';
  const { calls, published } = await perform(steps[0], {
    'results/last_build.env': `pkg_ident=${ident}\npkg_artifact=a.hart`,
  });
  expect(calls.slice(0, 3)).toEqual([
    'hab|pkg|build|parts/the api',
    'hab|pkg|upload|results/a.hart',
    `hab|pkg|promote|${ident}|dev|x86_64-linux`,
  ]);
  expect(published.habitat).toEqual([
    { ident, origin: 'acme', name: 'api', version: '1.2.3', release: '20260101000000', target: 'x86_64-linux' },
  ]);
});

test('smart_build builds what changed since the tag before, or everything if there is none', async () => {
  const { directory, write, run } = directoryWith({
    '.bldr.toml': BLDR,
    'b.habitat.yml': 'origin: acme\nsmart_build: true',
  });
  const git = (...args) => run('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args]);
  const commit = async (path) => {
    write(path, 'changed');
    await git('add', '.');
    await git('commit', '-m', path);
  };
  const built = async (environment = {}) =>
    (await loadPipeline('b.habitat.yml', { directory, run }, { environment })).steps.map(
      ({ key }) => key.split('-')[1],
    );
  await git('init');
  await commit('README.md');
  expect(await built()).toEqual(['api', 'api', 'web']);
  await git('tag', 'v1');
  await commit('parts/web/plan.sh');
  await commit('VERSION');
  await git('tag', 'v2');
  expect(await built()).toEqual(['web']);
  await git('update-ref', 'refs/remotes/origin/main', 'HEAD');
  await commit('lib/deep/shared.c');
  expect(await built({ BUILDKITE_PULL_REQUEST_BASE_BRANCH: 'main' })).toEqual(['api', 'api']);
});

test('Docker: one dobi step, which reports each tag that it pushed', async () => {
  const dobi = `
image=agent: {image: '{env.IMAGE_REGISTRY}/agent', context: ., tags: ['{env.VERSION}', '{env.CHANNEL:edge}', '{git.sha}']}
image=base: {image: debian, pull: once, tags: [stable]}
`;
  const { steps } = await read('image_registry: localhost:5000/acme', {
    checkout: checkoutWith({ 'dobi.yaml': dobi }),
  });
  const docker = `#!/bin/sh\necho "localhost:5000/acme/agent@${DIGEST}"`;
  const { calls, published } = await perform(steps[0], { 'bin/docker': docker }, { EXPEDITOR_VERSION: '1.2.3' });
  expect(calls[0]).toBe('dobi|--filename|dobi.yaml|agent:build|agent:push');
  expect(published.docker).toEqual(
    ['1.2.3', 'edge'].map((tag) => ({ image: 'localhost:5000/acme/agent', tag, digest: DIGEST })),
  );
});

test.each([
  ['x.omnibus.yml', 'project-name: a', {}, 'builder-to-testers-map is missing'],
  [
    'x.omnibus.yml',
    'builder-to-testers-map: {a: []}\nproject-name: a; b',
    {},
    'x.omnibus.yml:2: project-name must be made of',
  ],
  ['x.habitat.yml', '', {}, 'origin is missing'],
  ['x.habitat.yml', 'origin: a\nbldr_toml: other.toml', {}, 'other.toml is missing'],
  ['x.habitat.yml', 'origin: a', { '.bldr.toml': '[a]\nb = ' }, '.bldr.toml:2 is not valid TOML'],
  ['x.habitat.yml', 'origin: a', { '.bldr.toml': '[a]\nplan_path = "../b"' }, 'a.plan_path must be a path inside'],
  ['x.docker.yml', 'image_registry: a', { 'dobi.yaml': 'a: [' }, 'dobi.yaml:1'],
])('a mistake in %s is named (%#)', async (file, text, files, message) => {
  await expect(read(text, { file, checkout: checkoutWith(files) })).rejects.toThrow(message);
});

test('a report that is not well formed is passed over', () => {
  const metaData = {
    [habitatKey('a', 'x86_64-linux')]: 'a/b',
    [dockerKey('a')]: 'a:b c',
    [omnibusKey('a')]: 1,
    other: 'a:b',
  };
  expect(readPublished(metaData)).toEqual({ habitat: [], docker: [], omnibus: [] });
});
