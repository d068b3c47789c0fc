import { expect, test } from 'vitest';
import { reasonToSkip } from '../../src/release/filters.ts';

const merged = { pullRequest: { labels: ['Docs'] } };
const done = (action, state, phase = 'pre-commit') => ({ action, state, phase });
const decide = (filters, earlier = [], workload = merged, phase = 'post-commit') =>
  reasonToSkip({ filters, phase }, { workload, earlier });

test('labels match in any letter case, and any one is enough', () => {
  expect(decide({ ignore_labels: ['x', 'DOCS'] })).toContain('"Docs" (ignore_labels)');
  expect(decide({ ignore_labels: ['x'], only_if_labels: ['y', 'docs'] })).toBeUndefined();
});

test('a workload that is no pull request has no labels', () => {
  expect(decide({ ignore_labels: ['docs'] }, [], {})).toBeUndefined();
  expect(decide({ only_if_labels: ['docs'] }, [], {})).toContain('The workload has none of the labels');
});

test('only_if needs every action that it names to have succeeded earlier', () => {
  const earlier = [done('a', 'succeeded'), done('b', 'skipped')];
  expect(decide({ only_if: ['a'] }, earlier)).toBeUndefined();
  expect(decide({ only_if: ['a', 'b'] }, earlier)).toBe('b was skipped (only_if).');
  expect(decide({ only_if: ['c'] }, earlier)).toBe('c is not an earlier action of this set (only_if).');
});

test('always_run outlasts a failure only after the commit, and lifts no other filter', () => {
  const earlier = [done('a', 'succeeded'), done('b', 'failed', 'post-commit')];
  expect(decide({}, earlier)).toBe('An earlier step failed: b.');
  expect(decide({ always_run: true, only_if: ['a'] }, earlier)).toBeUndefined();
  expect(decide({ always_run: true }, earlier, merged, 'pre-commit')).toBe('An earlier step failed: b.');
  expect(decide({ always_run: true, ignore_labels: ['docs'] }, earlier)).toContain('ignore_labels');
});

test('a bump that was never pushed does not satisfy only_if', () => {
  const earlier = [done('bump', 'succeeded'), done('commit', 'failed', 'commit')];
  expect(decide({ always_run: true, only_if: ['bump'] }, earlier)).toBe('bump did not take effect (only_if).');
});
