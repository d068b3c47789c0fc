import { expect, test } from 'vitest';
import {
  checkBuilds,
  checkForwards,
  checkNew,
  checkSoak,
  checkSubscription,
  checkTagged,
} from '../../src/release/channels/promotion-checks.ts';

test('a version counts as tagged if an equal one is, or if its very text is', () => {
  expect(checkTagged('7.15', ['7.15.0']).state).toBe('pass');
  expect(checkTagged('2024w12', ['2024w12']).state).toBe('pass');
  expect(checkTagged('7.15.1', [])).toEqual({
    state: 'fail',
    reason: expect.stringContaining('No version has been tagged yet.'),
  });
});

test('a refusal lists the ten newest versions', () => {
  const tagged = Array.from({ length: 13 }, (_, patch) => `1.0.${patch}`);
  expect(checkTagged('2.0.0', tagged).reason).toMatch(/exist: 1\.0\.12, 1\.0\.11, .*, 1\.0\.3 and 3 older\./);
});

const release = { id: 1, state: 'succeeded', steps: [] };
const build = (state, more = {}) => ({ pipeline: 'release', source: 'action', run: 1, workload: null, state, ...more });
const stopped = (...steps) => ({ id: 1, state: 'failed', steps: steps.map(([action, state]) => ({ action, state })) });

test.each([
  ['a version from before', undefined, [], 'unknown'],
  ['no build', release, [], 'pass'],
  ['a build that passed', release, [build('passed')], 'pass'],
  ['a build that still runs', release, [build('running')], 'fail'],
  ['one of two that failed', release, [build('passed'), build('failed', { pipeline: 'docker' })], 'fail'],
  ['a rebuild that passed', release, [build('passed', { source: 'runner', run: null }), build('failed')], 'pass'],
  [
    'a staged build that failed',
    release,
    [build('failed', { run: 2, workload: 'staged_workload_released:a' })],
    'fail',
  ],
  ["a promotion's own build", release, [build('failed', { run: 2, workload: 'project_promoted:a' })], 'pass'],
  ['a release still under way', { ...release, state: 'running' }, [], 'unknown'],
  ['a build never started', stopped(['bash:a', 'failed'], ['trigger_pipeline:x', 'skipped']), [], 'fail'],
  ['a build left out by a filter', stopped(['trigger_pipeline:x', 'skipped'], ['bash:a', 'failed']), [], 'pass'],
])('builds: %s', (_name, run, builds, state) => {
  expect(checkBuilds('1.0.0', run, builds).state).toBe(state);
});

test.each([
  ['1.10.0', '1.9.0', 'pass pass'],
  ['1.9.0', '1.10.0', 'pass fail'],
  ['1.9', '1.9.0', 'fail pass'],
  ['1.9.0', undefined, 'unknown unknown'],
  ['2024w12', '2024w13', 'pass unknown'],
])('%s into a channel that holds %s', (version, held, states) => {
  expect([checkNew, checkForwards].map((check) => check(version, 'stable', held).state).join(' ')).toBe(states);
});

test("only subscriptions to the project's own promotions ask for a match", () => {
  const state = (...globs) => checkSubscription('a/b:main', globs, () => false).state;
  expect(state('project_promoted:a/b:main:dev:*')).toBe('fail');
  expect(state('project_promoted:*:dev:*')).toBe('fail');
  expect(state('project_promoted:a/other:main:*', 'pull_request_merged:*')).toBe('pass');
});

test.each([
  [3_600_000, true, 'pass'],
  [3_599_000, true, 'fail'],
  [undefined, true, 'fail'],
  [undefined, false, 'unknown'],
])('a soak of an hour after %s ms, tracked: %s', (ageMs, isTracked, state) => {
  expect(checkSoak({ version: '1.0.0', source: 'dev', soakMs: 3_600_000, ageMs, isTracked }).state).toBe(state);
});
