import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startVault } from '../stand-ins/vault/index.ts';
import { addAccounts } from '../support/services/vault.ts';
import {
  eventually,
  execute,
  findProgram,
  isAlive,
  loopbackOnly,
  startProgram,
  temporaryDirectory,
} from '../support/system.ts';

const COMMAND = [loopbackOnly, resolve('dist/main.js'), 'pipeline', 'run', 'p.yml'];

function project(files) {
  const cwd = temporaryDirectory();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  const options = { cwd, env: { PATH: process.env.PATH, HOME: cwd, BUILDKITE_BRANCH: 'release', TERM: 'xterm' } };
  return {
    options,
    run: (...args) => execute(process.execPath, [...COMMAND, ...args], options),
    read: (path) => (existsSync(join(cwd, path)) ? readFileSync(join(cwd, path), 'utf8') : undefined),
  };
}

const GATED = `steps:
  - block: Ship it?
    key: gate
    blocked_state: failed
    fields:
      - { text: Version, key: version, format: '[0-9.]+' }
      - { select: Where, key: where, multiple: true, default: [eu], options: [{ label: EU, value: eu }, { label: US, value: us }] }
  - command: echo $(buildkite-agent meta-data get version) $(buildkite-agent meta-data get where) >shipped`;

test('a build with a service, an upload, artifacts and a triggered build', async () => {
  const { run, read } = project({
    'p.yml': `
env: { WHO: pipeline, PRIVATE: here }
expeditor:
  services:
    helper: { command: 'echo $$$$ >helper.pid; echo listening; sleep 100' }
steps:
  - label: make {{matrix}}
    matrix: [a, b]
    command: mkdir -p out; echo "$$WHO $BUILDKITE_BRANCH" | tee out/{{matrix}}
    artifact_paths: out/{{matrix}}
  - { command: 'false', if: build.branch == "main" }
  - wait
  - command: expeditor --version && buildkite-agent pipeline upload more.yml`,
    'more.yml': `steps:
  - command: buildkite-agent annotate Done --style success
  - { trigger: deploy, build: { env: { TO: eu }, meta_data: { version: '1.2' } } }`,
    '.expeditor/deploy.pipeline.yml':
      'steps: [{command: "echo $TO $PRIVATE $(buildkite-agent meta-data get version) >deployed"}]',
  });
  const { status, stdout, stderr } = await run('--env', 'WHO=build', '--artifacts', 'kept', '--json');
  expect(stderr).toMatch(/\[service helper\] listening\n.*\[make a\] build release\n/s);
  expect([status, read('kept/out/b'), read('deployed')]).toEqual([0, 'build release\n', 'eu 1.2\n']);
  expect(JSON.parse(stdout)).toMatchObject({ state: 'passed', annotations: [{ style: 'success', body: 'Done' }] });
  expect(read('helper.pid')).toMatch(/^\d+\n$/);
  expect(isAlive(Number(read('helper.pid')))).toBe(false);
});

test('jobs get their secrets from Vault, masked and revoked, also when trigger-pipeline uploads them', async () => {
  const vault = await startVault();
  onTestFinished(() => vault.close());
  addAccounts(vault);
  vault.put('secret/agent', { key: 'correct "horse" $battery' });
  const { options, run, read } = project({
    'p.yml': `
expeditor:
  services:
    chatty: 'echo $$VAULT_TOKEN; sleep 100'
steps:
  - command: expeditor buildkite trigger-pipeline more.yml
  - { command: touch started, expeditor: { secrets: { LOST: { path: secret/agent, field: lost } } } }`,
    'more.yml': `
expeditor: { cached_folders: [vendor] }
steps:
  - command: printenv KEY HUB AWS | tee seen
    expeditor:
      secrets:
        KEY: { path: secret/agent, field: key }
        HUB: { account: github, field: token }
        AWS: { account: aws/ci, field: secret_access_key }`,
  });
  Object.assign(options.env, vault.settings, { BUILDKITE_REPO: 'git@github.com:acme/agent.git' });
  const { status, stdout, stderr } = await run();
  const seen = read('seen')?.trim().split('\n') ?? [];
  expect(seen, stderr).toEqual(['correct "horse" $battery', 'token-of-acme', expect.stringMatching(/.{20}/)]);
  expect([...seen, vault.settings.VAULT_TOKEN].filter((secret) => (stdout + stderr).includes(secret))).toEqual([]);
  expect(stdout).toMatch(/Cannot get LOST.*has no field lost/);
  expect([status, read('started'), vault.liveLeases()]).toEqual([1, undefined, []]);
});

test('the summary says what failed and what did not run, and --only leaves those out', async () => {
  const { run } = project({
    'p.yml': `steps:
  - { label: lint, key: lint, command: 'true' }
  - { label: test, command: exit 3, retry: { automatic: { limit: 1 } } }
  - { label: sign, command: 'true', expeditor: { secrets: { KEY: { path: secret/a, field: b } } } }
  - { trigger: nowhere }
  - wait
  - { label: ship, command: 'true' }`,
  });
  const [all, one, none] = await Promise.all([run(), run('--only', 'lint'), run('--only', 'lnit')]);
  expect([all.status, one.status, none.status]).toEqual([1, 0, 2]);
  expect(all.stdout).toMatch(/✓ lint .*\n✗ test +failed with exit status 3 .* attempt 2\n✗ sign .*KEY.*VAULT_ADDR.*\n/);
  expect(all.stdout).toMatch(/There is no pipeline nowhere.*\n- ship +not run: test failed\n\nBuild failed/);
  expect(none.stderr).toContain('No step has the key lnit');
});

test('without a terminal, only a flag releases a block', async () => {
  const { run, read } = project({ 'p.yml': GATED });
  const [unasked, misfilled] = await Promise.all([run(), run('--unblock-all', '--field', 'version=next')]);
  expect(unasked).toMatchObject({ status: 1, stderr: expect.stringContaining('--unblock gate') });
  expect(misfilled).toMatchObject({ status: 1, stderr: expect.stringContaining('version must match') });
  expect(read('shipped')).toBeUndefined();
  expect((await run('--unblock', 'gate', '--field', 'version=1.2', '--field', 'where=eu,us')).status).toBe(0);
  expect(read('shipped')).toBe('1.2 eu us\n');
});

test.skipIf(process.platform !== 'linux' || !findProgram('script'))('a terminal shows progress, and asks', async () => {
  const { options, read } = project({ 'p.yml': GATED });
  const line = [process.execPath, ...COMMAND].map((word) => `'${word}'`).join(' ');
  const terminal = spawn('script', ['-qec', line, '/dev/null'], options);
  let screen = '';
  terminal.stdout.on('data', (text) => {
    screen += text;
    if (String(text).includes('[y/N]')) terminal.stdin.write('y\nnext\n2.0\n\n');
  });
  expect((await once(terminal, 'close'))[0]).toBe(0);
  expect(screen).toMatch(/Ship it\?.*version must match.*1 of 2 steps done.*Build passed/s);
  expect(read('shipped')).toBe('2.0 eu\n');
});

test('Ctrl-C lets a job clean up, and leaves no process', async () => {
  const { options, read } = project({
    'p.yml': `steps:
  - { label: long, command: "trap 'echo yes >cleaned' TERM; sleep 100 & echo $! >pid; echo begun; wait" }
  - { wait: ~, continue_on_failure: true }
  - command: touch later`,
  });
  const running = await startProgram(process.execPath, COMMAND, { ...options, ready: /begun/ });
  expect(await running.stop('SIGINT')).toBe(1);
  expect([isAlive(Number(read('pid'))), read('cleaned'), read('later')]).toEqual([false, 'yes\n', undefined]);
});

test('a build that a job leaves running ends with it, and so do its jobs', async () => {
  const { run, read } = project({
    'p.yml': 'steps: [{command: "expeditor pipeline run inner.yml & until [ -s pid ]; do sleep 0.2; done"}]',
    'inner.yml': 'steps: [{command: "sleep 100 & echo $! >pid; wait"}]',
  });
  expect((await run()).status).toBe(0);
  await eventually(() => expect(isAlive(Number(read('pid')))).toBe(false));
});
