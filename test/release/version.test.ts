import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compareVersions, parseMixlibVersion, parseVersion } from '../../src/release/versions/version.ts';
import { corpusPath, hasCorpus } from '../support/corpus.ts';

const order = (a, b) => compareVersions(parseVersion(a), parseVersion(b));

test.each([
  ['3.4.5-12-gdeadbee', { format: 'git_describe', build: '12.gdeadbee.0', iteration: 0n }],
  ['3.4.5-beta.7', { format: 'opscode_semver', prerelease: 'beta.7' }],
  ['3.4.5-nightly+8', { format: 'semver', prerelease: 'nightly', build: '8' }],
  ['3.4.5.6-7', { format: 'rubygems', patch: 5n, prerelease: '6', iteration: 7n }],
  ['3.4', { format: 'partial_semver', major: 3n, minor: 4n, patch: 0n }],
])('reads %s', (text, fields) => {
  expect(parseVersion(text)).toMatchObject(fields);
});

test.each(['v3.4.5', 'beta', '3.4.5b1', '3.4.5-a..b', '3.4.5\n6', '3.4.5- -->-1-gdeadbee'])('refuses %j', (text) => {
  expect(parseMixlibVersion(text)).toBeUndefined();
});

test.each([
  ['a number is not text', '3.9.0', '3.10.0'],
  ['a pre-release precedes its release', '3.4.5-rc.1', '3.4.5'],
  ['a fourth part is a pre-release', '3.4.5.6', '3.4.5'],
  ['a build follows its release', '3.4.5', '3.4.5+1'],
  ['numbers precede words', '3.4.5-99', '3.4.5-a'],
  ['a prefix precedes the longer list', '3.4.5-rc', '3.4.5-rc.0'],
  ['a leading zero means octal', '3.4.5+011', '3.4.5+10'],
  ['an iteration counts last', '3.4.5.pre', '3.4.5.pre-1'],
  ['huge numbers keep every digit', '0.0.9007199254740992', '0.0.9007199254740993'],
  ['huge parts keep every digit', '0.0.0-9007199254740992', '0.0.0-9007199254740993'],
])('%s', (_, lower, higher) => {
  expect([order(lower, higher), order(higher, lower), order(lower, lower)]).toEqual([-1, 1, 0]);
});

describe.skipIf(!hasCorpus)('as mixlib-versioning was observed to', () => {
  const observed = () => JSON.parse(readFileSync(corpusPath('version-order.json'), 'utf8'));
  const plain = (value) => (typeof value === 'bigint' ? Number(value) : (value ?? null));

  test('parses', () => {
    for (const { input, ...expected } of observed().versions) {
      const version = parseMixlibVersion(input) ?? { format: 'invalid' };
      const fields = Object.fromEntries(Object.entries(version).map(([name, value]) => [name, plain(value)]));
      expect(expected, input).toMatchObject(fields);
    }
  });

  test('orders every pair', () => {
    const { ascending, pairs } = observed();
    const ranked = ascending.flatMap((equals, rank) => equals.map((text) => ({ text, rank })));
    const all = ranked.flatMap((a) => ranked.map((b) => [a.text, b.text, Math.sign(a.rank - b.rank)]));
    expect([...pairs, ...all].filter(([a, b, expected]) => order(a, b) !== expected)).toEqual([]);
  });
});
