import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { addedLines, unifiedDiff } from '../../src/lib/diff.ts';
import { temporaryDirectory } from '../support/system.ts';

const bytes = (text) => (text === undefined ? undefined : Buffer.from(text));
const change = (before, after, path = 'f') => ({ path, before: bytes(before), after: bytes(after) });

test('a change has three lines of context, and a missing last line end is marked', () => {
  expect(unifiedDiff(change('1\n2\n3\n4\n5\n', '1\n2\n3\n4\nfive'))).toBe(
    '--- a/f\n+++ b/f\n@@ -2,4 +2,4 @@\n 2\n 3\n 4\n-5\n+five\n\\ No newline at end of file\n',
  );
});

test('added, deleted and binary files', () => {
  expect(unifiedDiff(change(undefined, 'a\n'))).toBe('--- /dev/null\n+++ b/f\n@@ -0,0 +1,1 @@\n+a\n');
  expect(unifiedDiff(change('a\n', undefined))).toBe('--- a/f\n+++ /dev/null\n@@ -1,1 +0,0 @@\n-a\n');
  expect(unifiedDiff(change('ab\0', 'cd\0'))).toBe('Binary files a/f and b/f differ\n');
  expect(addedLines(change('a\r\nc\r\n', 'a\r\nb\r\nc\r\n'))).toEqual(['b']);
});

test.each([
  [
    'a line in every seventh entry changes',
    (text) => text.replace(/^- (?=Change (\d+))/gm, (dash, n) => (n % 7 ? dash : '* ')),
    929,
  ],
  ['every line end changes', (text) => text.replaceAll('\n', '\r\n'), 26_000],
])('a long changelog in which %s is compared quickly', (_, edit, added) => {
  const before = Array.from({ length: 6500 }, (_, n) => `## 1.0.${n}\n\n- Change ${n}\n\n`).join('');
  const began = process.cpuUsage();
  expect(addedLines(change(before, edit(before)))).toHaveLength(added);
  expect(process.cpuUsage(began).user / 1000).toBeLessThan(1500);
});

test('git applies the diffs of many unrelated pairs of files', () => {
  const directory = temporaryDirectory();
  onTestFinished(() => rmSync(directory, { recursive: true }));
  let seed = 1;
  const random = (below) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % below;
  };
  const text = (lines, kinds) => Array.from({ length: lines }, () => `line ${random(kinds)}`).join('\n');
  const changes = Array.from({ length: 200 }, (_, index) =>
    change(`${text(random(40), 3)}\n`, `${text(random(40), 3)}x`, `f${index}`),
  );
  changes.push(change(text(1500, 1e9), text(1500, 1e9), 'rewritten'));
  changes.push(
    change(`${text(1500, 1e9)}\n`, `${text(1500, 1e9)}\n\n`, 'ends'),
    change('a\r\n', 'b\r\n', 'naïve "name"'),
  );
  for (const { path, before } of changes) writeFileSync(join(directory, path), before);
  execFileSync('git', ['apply'], { cwd: directory, input: changes.map(unifiedDiff).join('') });
  for (const { path, after } of changes) expect(readFileSync(join(directory, path), 'utf8')).toBe(after.toString());
});
