import { expect, test } from 'vitest';
import { judgeStep } from '../../src/release/runs/filters.ts';

const pullRequest = {
  number: 1,
  title: 'Tidy up [skip ci]',
  description: 'See the skipper.',
  author: 'contributor',
  labels: ['Docs'],
};
const lookups = {
  changedPaths: async () => ['cmd/tool/main.go', 'README.md'],
  isTeamMember: async (team) => team === 'acme/core',
};
const done = (action, state, phase = 'pre-commit') => ({ action, state, phase });

function judge(filters, { earlier = [], pullRequests = [pullRequest], phase = 'post-commit' } = {}) {
  return judgeStep(
    { filters, phase },
    { workload: { pullRequests }, variables: { target_channel: 'stable' }, earlier, lookups },
  );
}

const reason = async (...args) => (await judge(...args)).skip;
const condition = (operator, value_two) => ({
  only_if_conditions: [{ value_one: '{{target_channel}}', operator, value_two }],
});

test.each([
  [{ ignore_labels: ['x', 'DOCS'] }, 'The pull request has the label "Docs" (ignore_labels).'],
  [{ ignore_labels: ['x'], only_if_labels: ['y', 'docs'] }, undefined],
  [{ ignore_commands: ['[SKIP CI]'] }, 'The pull request says "[SKIP CI]" (ignore_commands).'],
  [{ ignore_commands: ['skipp', 'T.dy'] }, undefined],
  [{ only_if_modified: ['cmd/*'] }, undefined],
  [{ only_if_modified: ['./cmd/'] }, undefined],
  [{ only_if_modified: ['**/README.md'] }, undefined],
  [{ only_if_modified: ['tool/*'] }, 'The pull request changes nothing that matches "tool/*" (only_if_modified).'],
  [{ not_if_modified: ['*.md'] }, 'The pull request changes README.md (not_if_modified).'],
  [
    { ignore_team_members: ['acme/x', 'acme/core'] },
    'The pull request is by contributor, a member of acme/core (ignore_team_members).',
  ],
  [{ only_if_team_member: ['acme/core'] }, undefined],
  [{ only_if_team_member: ['acme/x'] }, 'The pull request is not by a member of "acme/x" (only_if_team_member).'],
  [condition('equals', 'stable'), undefined],
  [condition('equals', 'dev'), '"stable" does not equal "dev" (only_if_conditions).'],
  [condition('not_equals', 'stable'), '"stable" equals "stable" (only_if_conditions).'],
])('%j gives %s', async (filters, expected) => {
  expect(await reason(filters)).toBe(expected);
});

test('a workload that is no pull request passes the filters that forbid, and fails those that require', async () => {
  expect(await reason({ ignore_labels: ['docs'] }, { pullRequests: [] })).toBeUndefined();
  expect(await reason({ only_if_labels: ['docs'] }, { pullRequests: [] })).toBe(
    'The workload is not a pull request (only_if_labels).',
  );
});

test('of several pull requests, a step runs for those that its filters allow', async () => {
  const plain = { ...pullRequest, number: 2, labels: [] };
  expect(await judge({ ignore_labels: ['docs'] }, { pullRequests: [pullRequest, plain] })).toEqual({
    pullRequests: [plain],
  });
  expect(await reason({ only_if_labels: ['x'] }, { pullRequests: [pullRequest, plain] })).toMatch(/^#1: .* #2: /);
});

test('only_if needs every action that it names to have succeeded earlier, and not_if none', async () => {
  const earlier = [done('a', 'succeeded'), done('b', 'skipped')];
  expect(await reason({ only_if: ['a'], not_if: ['b'] }, { earlier })).toBeUndefined();
  expect(await reason({ only_if: ['a', 'b'] }, { earlier })).toBe('b was skipped (only_if).');
  expect(await reason({ only_if: ['c'] }, { earlier })).toBe('c is not an earlier action of this set (only_if).');
  expect(await reason({ not_if: ['a'] }, { earlier })).toBe('a ran (not_if).');
});

test('always_run outlasts a failure only after the commit, and lifts no other filter', async () => {
  const earlier = [done('a', 'succeeded'), done('b', 'failed', 'post-commit')];
  expect(await reason({}, { earlier })).toBe('An earlier step failed: b.');
  expect(await reason({ always_run: true, only_if: ['a'] }, { earlier })).toBeUndefined();
  expect(await reason({ always_run: true }, { earlier, phase: 'pre-commit' })).toBe('An earlier step failed: b.');
  expect(await reason({ always_run: true, ignore_labels: ['docs'] }, { earlier })).toContain('ignore_labels');
});

test('a bump that was never pushed does not satisfy only_if', async () => {
  const earlier = [done('bump', 'succeeded'), done('commit', 'failed', 'commit')];
  expect(await reason({ always_run: true, only_if: ['bump'] }, { earlier })).toBe(
    'bump did not take effect (only_if).',
  );
});
