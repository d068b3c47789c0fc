import { expect, test } from 'vitest';
import { changelog, chef, count, heading, item, latest, lines, MERGED, merge, rollup, tryMerge } from './support.ts';

test.each([{}, chef])('pull requests released together stand under one version, in both modes', (style) => {
  const block = latest('1.1.0', heading('1.1.0'), '', MERGED, item(3), item(2));
  const basic = merge(merge(changelog(latest()), 1, '1.0.0', style), [2, 3], '1.1.0', style);
  expect(basic).toContain(lines(block, '', heading('1.0.0'), '', MERGED, item(1)));
  expect(count(basic, heading('1.1.0'))).toBe(1);

  const rolled = merge(merge(changelog(latest(), rollup()), 1, '1.0.0', style), [2, 3], '1.1.0', style);
  expect(rolled).toContain(block);
  expect(rolled).toContain(lines(MERGED, item(3, '1.1.0'), item(2, '1.1.0'), item(1, '1.0.0')));
});

test('of several pull requests, only those not yet listed are added', () => {
  const first = merge(changelog(latest(), rollup()), 1, '1.0.0');
  const second = tryMerge(first, [1, 2], '1.0.1');
  expect(second).toEqual({ changed: true, text: merge(first, 2, '1.0.1'), reason: 'Listed #2 under 1.0.1.' });
  expect(tryMerge(second.text, [1, 2], '1.0.2').reason).toBe('NEWS.md already lists #1 under 1.0.0, #2 under 1.0.1.');
});

const categories = [
  { label: 'breaking', heading: 'Breaking' },
  { label: 'Type: Bug', heading: 'Fixed' },
  { label: 'perf', heading: 'Faster' },
];

test.each([
  [{ title: 'feat(cli): Go' }, 'Features & Enhancements'],
  [{ title: 'feat: Go', labels: ['Bug'] }, 'Bug Fixes'],
  [{ title: 'feat: Go', readsTitles: false }, 'Merged Pull Requests'],
  [{ title: 'chore: Go' }, 'Merged Pull Requests'],
  [{ title: 'fix: Go', categories }, 'Fixed'],
  [{ title: 'fix!: Go', categories }, 'Breaking'],
  [{ title: 'perf: Go', categories }, 'Faster'],
])('%j goes under %s', (options, category) => {
  expect(merge(changelog(latest()), 1, '1.0.0', { readsTitles: true, ...options })).toContain(`#### ${category}\n`);
});
