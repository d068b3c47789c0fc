import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { SCHEMA, SCHEMA_FILE } from '../../src/pipelines/cue/schema.ts';
import { directoryWith, realDefinitions } from '../support/building/definitions.ts';
import { corpusPath, hasCorpus } from '../support/corpus.ts';
import { examples } from '../support/docs.ts';
import { findCondaProgram } from '../support/optional-programs.ts';

const cue = findCondaProgram('cue');

/** `cue` does not start without a home, where it keeps its cache. */
const withCue = (files) =>
  directoryWith({ 'bin/cue': `#!/bin/sh\necho "$CUE_DEBUG" > settings\nHOME=$PWD exec "${cue}" "$@"`, ...files });

const VERIFY = `env:
  Z: first
  A: $Z
steps:
  # The quick ones go first.
  - label: "Tëst \\\\(x)"
    command: |
      make "$$TARGET"
      make check
    if: build.tag == null
    expeditor:
      executor:
        docker:
  - wait
`;

const RELEASE = `base: &base
  timeout_in_minutes: 5
steps:
  - <<: *base
    command: ship
    env: {RUBY: 3.10, MODE: 010, ANSWER: no}
`;

test.runIf(cue)('YAML goes to CUE and back, and drift is caught', async () => {
  const { directory, write, expeditor } = withCue({
    '.expeditor/verify.pipeline.yml': VERIFY,
    '.expeditor/release.yaml': RELEASE,
    '.expeditor/config.yml': 'pipelines: [verify]',
  });
  const text = (name) => readFileSync(join(directory, '.expeditor', name), 'utf8');
  const pipeline = (...args) => expeditor(['pipeline', ...args], { CUE_DEBUG: 'http=0' });

  expect(await pipeline('import')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('release.yaml, without its'),
  });
  expect(text('verify.pipeline.cue')).toContain('// The quick ones go first.');
  expect(text('../settings')).toBe('http=0\n');
  expect(await pipeline('import')).toMatchObject({ status: 1, stderr: expect.stringContaining('--force') });

  expect(await pipeline('generate')).toMatchObject({ status: 0 });
  expect(text('verify.pipeline.yml')).toMatch(/^# .*DO NOT EDIT.*\n\nenv:\n {2}Z: first\n {2}A: \$Z\n/);
  expect(parse(text('verify.pipeline.yml'))).toEqual(parse(VERIFY));
  expect(parse(text('release.yaml'), { version: '1.1' })).toEqual({
    steps: [{ command: 'ship', timeout_in_minutes: 5, env: { RUBY: '3.10', MODE: '010', ANSWER: 'no' } }],
  });
  expect(await pipeline('generate', '--check')).toMatchObject({ status: 0 });
  expect((await pipeline('graph', '.expeditor/release.cue')).stdout).toBe('flowchart TD\n  s0["ship"]\n');

  write('.expeditor/verify.pipeline.yml', text('verify.pipeline.yml').replace('first', 'edited'));
  rmSync(join(directory, '.expeditor/release.cue'));
  const drift = await pipeline('generate', '--check', '--json');
  expect([drift.status, JSON.parse(drift.stdout).files.map(({ state }) => state)]).toEqual([
    1,
    ['changed', 'orphaned'],
  ]);
  expect(text('verify.pipeline.yml')).toContain('edited');
  await pipeline('generate');
  expect(text('verify.pipeline.yml')).not.toContain('edited');
  expect(existsSync(join(directory, '.expeditor/release.yaml'))).toBe(false);

  write('.expeditor/verify.pipeline.cue', text('verify.pipeline.cue').replace('command:', 'comand:'));
  expect(await pipeline('generate')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/not allowed.*verify.pipeline.cue:\d+/s),
  });
});

test.runIf(cue)(
  'a definition may be one file of CUE, and a pipeline cannot be named out of its directory',
  async () => {
    const { expeditor } = withCue({
      'p.cue': 'steps: [for v in [3.10, 20] {command: "test \\(v)", env: V: v}]',
      'ci/p.cue': 'pipelines: "../up": steps: []',
    });
    const { stdout } = await expeditor(['buildkite', 'trigger-pipeline', 'p.cue']);
    expect(parse(stdout).steps).toEqual(['3.10', '20'].map((V) => ({ command: `test ${V}`, env: { V } })));
    expect(await expeditor(['pipeline', 'generate', 'ci'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('needs a name'),
    });
  },
);

test.runIf(cue).each(examples.filter(({ language }) => language === 'cue'))(
  'the example at $at is valid',
  async ({ text }) => {
    const { expeditor } = withCue({ [SCHEMA_FILE]: SCHEMA, 'verify.pipeline.cue': text });
    expect(await expeditor(['pipeline', 'validate', 'verify.pipeline.cue', '--strict'])).toMatchObject({ status: 0 });
  },
);

test('without cue, it says how to get it', async () => {
  const { directory, expeditor } = directoryWith({ 'p.yml': VERIFY });
  const { status, stderr } = await expeditor(['pipeline', 'import', 'p.yml'], { PATH: directory });
  expect([status, stderr, readdirSync(directory)]).toEqual([1, expect.stringMatching(/0\.11.*go install/), ['p.yml']]);
});

test.runIf(cue && hasCorpus)("the closed schema takes every real definition, and Buildkite's examples", async () => {
  const examples = readdirSync(corpusPath('buildkite/valid-pipelines')).map(
    (name) => `../buildkite/valid-pipelines/${name}`,
  );
  const pipelines = [...realDefinitions, ...examples]
    .map((file) => [file, parse(readFileSync(corpusPath('configs', file), 'utf8'), { merge: true, uniqueKeys: false })])
    .filter(([, data]) => data?.steps)
    .map(([file, { env, agents, notify, secrets, expeditor, steps }]) => [
      file,
      { env, agents, notify, secrets, expeditor, steps },
    ]);
  const all = `package pipelines\npipelines: ${JSON.stringify(Object.fromEntries(pipelines))}`;
  const { directory, run } = withCue({ [SCHEMA_FILE]: SCHEMA, 'all.cue': all });
  const { stdout, stderr } = await run('cue', ['export', join(directory, 'all.cue'), join(directory, SCHEMA_FILE)]);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout).pipelines).toEqual(Object.fromEntries(pipelines));
});
