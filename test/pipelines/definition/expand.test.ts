// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are Buildkite's variables
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadPipeline } from '../../../src/pipelines/definition/load.ts';
import { directoryWith, expand, read } from '../../support/building/definitions.ts';

const DEFINITION = `
env: {ANSWER: no}
expeditor:
  defaults: {buildkite: {timeout_in_minutes: 30}}
  cached_folders: [vendor]
steps:
  - command: echo $NOW $$LATER
    expeditor:
      executor: {docker: {image: ruby, privileged: true, environment: [A=1]}}
      accounts: [aws/ci, github]
      secrets: {TOKEN: {path: secret/ci, field: token}}
  - wait
  - command: b
    expeditor: {executor: {windows: {os_version: 2022, single-use: true}}, sequences: [db]}
  - {command: c, agents: [queue=mine], expeditor: {executor: macos}}
`;

test('the block becomes plugins, queues and the places of secrets', async () => {
  const { yaml, findings } = await expand(DEFINITION, { organization: 'acme' });
  const { env, steps } = parse(yaml, { version: '1.1' });
  expect([findings, env]).toEqual([[], { ANSWER: 'no' }]);
  expect(steps).toMatchObject([
    {
      command: 'echo $NOW $$LATER',
      timeout_in_minutes: 30,
      agents: { queue: 'default-privileged' },
      env: {
        VAULT_UTIL_SECRETS: '{"TOKEN":{"path":"secret/ci","field":"token"}}',
        VAULT_UTIL_ACCOUNTS: '{"aws":["ci"],"github":["acme"]}',
      },
      plugins: [
        { 'cache#v1.12.0': { path: 'vendor' } },
        {
          'docker#v5.13.0': {
            image: 'ruby',
            privileged: true,
            environment: ['A=1', 'TOKEN', 'AWS_SHARED_CREDENTIALS_FILE', 'AWS_CONFIG_FILE', 'GIT_CONFIG_GLOBAL'],
          },
        },
      ],
    },
    'wait',
    { agents: { queue: 'single-use-windows-2022' }, concurrency: 1, concurrency_group: 'expeditor/sequences/db' },
    { agents: ['queue=mine'] },
  ]);
});

test('a public pipeline gets no secrets, and is told so', async () => {
  const { yaml, findings } = await expand(DEFINITION, { isPublic: true, buildSecrets: { B: { value: 'b' } } });
  expect(yaml).not.toMatch(/VAULT_UTIL|TOKEN|secret/);
  expect(findings[0]).toMatchObject({ line: 7, message: expect.stringContaining('B, TOKEN, aws/ci, github') });
});

test("a plain value comes through the upload's interpolation unchanged", async () => {
  const values = fc.string({ unit: fc.constantFrom('$', '\\', '{', '}', 'A', '"', '\n', '(') });
  const property = fc.asyncProperty(values, async (value) => {
    const { yaml } = await expand(
      JSON.stringify({ steps: [{ command: 'a', expeditor: { secrets: { S: { value } } } }] }),
    );
    const [step] = (await read(yaml, { environment: { A: 'interpolated' } })).steps;
    expect(JSON.parse(step.env.VAULT_UTIL_SECRETS)).toEqual({ S: { value } });
  });
  await fc.assert(property, { seed: 5 });
});

test("a variable that would put an outsider's text into a command is escaped from the upload", async () => {
  const { expeditor } = directoryWith({
    'p.yml': `
env: {COPY: "is $EXPEDITOR_TITLE", TAG: v$EXPEDITOR_VERSION$NONE}
steps:
  - label: $EXPEDITOR_TITLE
    commands:
      - echo "$EXPEDITOR_TITLE" $EXPEDITOR_VERSION $OWN $$EXPEDITOR_TITLE \\$A \${NONE?why}
      - echo "\${BUILDKITE_MESSAGE:0:9}" "\${NONE:-<$COPY>}"
  - {group: G, steps: [{command: $COPY $TAG}]}`,
  });
  const job = { EXPEDITOR_TITLE: '$(id)', BUILDKITE_MESSAGE: 'a"; id', EXPEDITOR_VERSION: '1.2.3', OWN: 'd; e' };
  const { stdout } = await expeditor(['buildkite', 'trigger-pipeline', 'p.yml'], job);
  expect(parse(stdout)).toMatchObject({
    env: { COPY: 'is $EXPEDITOR_TITLE' },
    steps: [
      {
        label: '$EXPEDITOR_TITLE',
        commands: [
          'echo "$${EXPEDITOR_TITLE}" $EXPEDITOR_VERSION $OWN $$EXPEDITOR_TITLE \\$A ${NONE?why}',
          'echo "$${BUILDKITE_MESSAGE:0:9}" "<$${COPY}>"',
        ],
      },
      { steps: [{ command: '$${COPY} $TAG' }] },
    ],
  });
});

test('a command comes through the upload as the local runner reads it', async () => {
  const pieces = ['$T', '${T}', '${T:1}', '${N:-$T}', '${N:-a}', '${P:-$T}', '$P', '$N', '$$', '\\$', '\\', '}', ' '];
  const property = fc.asyncProperty(fc.string({ unit: fc.constantFrom(...pieces), minLength: 1 }), async (written) => {
    const text = JSON.stringify({ steps: [{ command: `echo ${written.replaceAll('T', 'EXPEDITOR_T')}` }] });
    const environment = { EXPEDITOR_T: 'a; $(id)', P: 'b' };
    const { yaml } = await expand(text, { environment });
    // Under another name the title is filled in wherever it is asked for, as on Buildkite.
    const uploaded = await read(yaml.replaceAll('EXPEDITOR_T', 'T'), { environment: { T: 'a; $(id)', P: 'b' } });
    const local = await read(text, { environment });
    expect(uploaded.steps[0].commands[0]).toBe(local.steps[0].commands[0].replaceAll('EXPEDITOR_T', 'T'));
  });
  await fc.assert(property, { seed: 6 });
});

test('what Buildkite cannot do is not dropped in silence', async () => {
  const { findings } = await expand(
    'expeditor: {services: {db: postgres}}\nsteps: [{command: a, expeditor: {sequences: [b, c]}}]',
  );
  expect(findings).toMatchObject([
    { severity: 'warning', line: 1 },
    { severity: 'error', line: 2 },
  ]);
});

test('trigger-pipeline uploads inside a job, and prints elsewhere', async () => {
  const { directory, expeditor } = directoryWith({
    'p.yml': DEFINITION,
    'bin/buildkite-agent': '#!/bin/sh\n{ echo "# $*"; cat; } > uploaded; exit $STATUS',
  });
  const command = ['buildkite', 'trigger-pipeline', 'p.yml'];
  const job = {
    BUILDKITE: 'true',
    BUILDKITE_REPO: 'git@github.com:acme/agent.git',
    VAULT_UTIL_SECRETS: '{"B":{"value":"b"}}',
  };
  expect(await expeditor(command, job)).toEqual({ status: 0, stdout: '', stderr: '' });
  const uploaded = readFileSync(join(directory, 'uploaded'), 'utf8');
  const [dry, elsewhere, refused] = await Promise.all([
    expeditor([...command, '--dry-run'], job),
    expeditor(command, { EXPEDITOR_PIPELINE_PUBLIC: 'true' }),
    expeditor(command, { ...job, STATUS: '3' }),
  ]);
  expect(uploaded).toBe(`# pipeline upload\n${dry.stdout}`);
  expect(uploaded).toMatch(/"B":.*"TOKEN":.*"github":\["acme"\]/s);
  expect(parse(elsewhere.stdout).steps[0]).not.toHaveProperty('env');
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('status 3') });
});

test('validate and graph take YAML or a script, and tell their result by status', async () => {
  const { expeditor } = directoryWith({
    'loose.yml': 'steps:\n  - command: a\n    depends_on: b\n',
    'print.sh': 'echo "steps: [{command: $WHAT}]"',
    broken: '#!/bin/sh\necho no such plan >&2; exit 4',
  });
  const [loose, strict, graph, broken, missing] = await Promise.all([
    expeditor(['pipeline', 'validate', 'loose.yml']),
    expeditor(['pipeline', 'validate', 'loose.yml', '--strict']),
    expeditor(['pipeline', 'graph', 'print.sh'], { WHAT: 'make' }),
    expeditor(['pipeline', 'validate', 'broken', '--json']),
    expeditor(['pipeline', 'validate', 'missing.yml']),
  ]);
  expect([loose, strict, graph, broken, missing].map(({ status }) => status)).toEqual([0, 1, 0, 1, 2]);
  expect(loose.stdout).toContain('loose.yml:2:5: warning PIPELINE-004');
  expect(graph.stdout).toBe('flowchart TD\n  s0["make"]\n');
  expect(JSON.parse(broken.stdout).findings).toMatchObject([
    { severity: 'error', file: 'broken', line: 1, message: expect.stringMatching(/status 4.*no such plan/) },
  ]);
});

test("a repository's script is run only in the way that is given, and no link leads out of it", async () => {
  const { directory } = directoryWith({ 'repo/p.py': '#!/usr/bin/env python3\n', 'outside.yml': 'steps: []' });
  symlinkSync('../outside.yml', join(directory, 'repo/link.yml'));
  const run = async (...call) => ({ status: 0, stdout: JSON.stringify([{ commands: call.flat() }]), stderr: '' });
  const load = (file) => loadPipeline(file, { directory: join(directory, 'repo'), run }, { environment: {} });
  expect((await load('p.py')).steps[0].commands).toEqual(['/usr/bin/env', 'python3', join(directory, 'repo/p.py')]);
  await expect(load('link.yml')).rejects.toThrow('link.yml is not a file of the repository');
});
