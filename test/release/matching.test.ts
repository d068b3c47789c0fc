import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expandBraces, matchesGlob } from '../../src/lib/glob.ts';
import { matchesWorkload, withKeys } from '../../src/release/workloads/subscription.ts';
import { fillTemplate } from '../../src/release/workloads/template.ts';

test.each([
  ['a:*', 'a:b/c:d', true],
  ['a:*', 'xa:b', false],
  ['a:b', 'a:bc', false],
  ['A*', 'a', false],
  ['1.?', '1x2', false],
  ['v[0-9]', 'v7', true],
  ['v[!0-9]', 'v7', false],
  ['a\\*', 'a*', true],
  ['a\\*', 'ab', false],
  ['a[', 'a[', true],
  ['?', '🚀', true],
  [`${'*a'.repeat(50)}b`, 'a'.repeat(500), false],
])('the glob %s against %s is %s', (pattern, text, expected) => {
  expect(matchesGlob(pattern, text)).toBe(expected);
});

test('a glob agrees with the regular expression that it stands for', () => {
  const word = (...letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const meanings = { '**/': '(?:.*/)?', '*': '.*', '?': '.' };
  const agrees = fc.property(word('a', 'b', '/', '*', '?', '**/'), word('a', 'b', '/'), (pattern, text) => {
    const expression = new RegExp(`^${pattern.replace(/\*\*\/|[*?]/g, (token) => meanings[token])}$`);
    expect(matchesGlob(pattern, text)).toBe(expression.test(text));
  });
  fc.assert(agrees, { seed: 1, numRuns: 10_000 });
});

test.each([
  ['pull_request_merged:{{github_repo}}:{{release_branch}}:*', 'pull_request_merged:o/r:main:1:x', true],
  ['pull_request_merged:{{ agent_id }}:*', 'pull_request_merged:o/r:main:1:x', true],
  ['pull_request_merged:{{agent_id}}:*', 'pull_request_merged:o/r:main-2:1:x', false],
  ['project_promoted:{{agent_id}}:{{version_constraint}}:*', 'project_promoted:o/r:main:2.1.0:x', true],
  ['project_promoted:{{agent_id}}:{{version_constraint}}:*', 'project_promoted:o/r:main:3.1.0:x', false],
])('%s against %s is %s', (pattern, id, expected) => {
  expect(matchesWorkload(pattern, { repository: 'o/r', branch: 'main', versionConstraint: '2.*' }, { id })).toBe(
    expected,
  );
});

test.each(['*', '3.*', '*.2.1'])("the constraint %s after a gem's name matches no longer name", (versionConstraint) => {
  const agent = { repository: 'o/r', branch: 'main', versionConstraint };
  const hears = (gem) =>
    matchesWorkload('ruby_gem_published:train-{{version_constraint}}', agent, { id: `ruby_gem_published:${gem}` });
  expect(['train-3.2.1', 'train-core-3.2.1'].map(hears)).toEqual([true, false]);
});

test('a template is filled once, with text, and keeps the names that it does not know', () => {
  expect(fillTemplate('{{a}} {{b}} {{constructor}}', { a: '{{b}} $&', b: 'x' })).toBe('{{b}} $& x {{constructor}}');
});

test('subscriptions with one pattern get keys of their own', () => {
  const keyed = withKeys(['a', 'b', 'a'].map((pattern) => ({ pattern, actions: [] })));
  expect(keyed.map(({ key }) => key)).toEqual(['a', 'b', 'a (2)']);
});

test('braces are written out, up to a limit that a lone choice cannot get round', () => {
  expect(expandBraces(['a.{deb,r{p,q}m}', 'b'])).toEqual(['a.deb', 'a.rpm', 'a.deb', 'a.rqm', 'b']);
  expect(expandBraces(['{a,b}'.repeat(8)])).toHaveLength(256);
  for (const glob of ['{a,b}'.repeat(9), '{a}'.repeat(1000)]) expect(() => expandBraces([glob])).toThrow('over 256');
});
