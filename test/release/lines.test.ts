import { expect, test } from 'vitest';
import { goModulePath, whyGoCannotFetch } from '../../src/release/versions/go-module.ts';
import { nextOnLine } from '../../src/release/versions/lines.ts';
import { compareVersions, parseVersion } from '../../src/release/versions/version.ts';

const next = (current, level, { stable, all = [], ...line } = {}) =>
  nextOnLine(current, level, { constraint: '*', graduating: [], isPython: false, ...line }, { stable, all });

test.each([
  ['2.0.0-rc.2', 'minor', { stable: '1.4.0' }, '2.0.0-rc.3'],
  ['2.0.0-rc.2', 'major', { stable: '1.4.0' }, '2.0.0-rc.3'],
  ['2.0.0-rc.2', 'major', {}, '2.0.0-rc.3'],
  ['2.1.0-rc.2', 'major', { stable: '1.4.0' }, '2.1.0-rc.3'],
  ['1.5.0-rc.2', 'major', { stable: '1.4.0' }, '2.0.0-rc.1'],
  ['1.4.1-beta.2', 'minor', {}, '1.5.0-beta.1'],
  ['1.5.0-rc.2', 'major', { all: ['2.0.0-rc.9', '2.0.0-rc.10', '2.0.0-beta.11'] }, '2.0.0-rc.11'],
  ['1.4.1.rc.2', 'minor', {}, '1.5.0.rc.1'],
  ['2.0.0rc9', 'minor', {}, '2.0.0rc10'],
  ['1.5.0b2', 'major', {}, '2.0.0b1'],
  ['1.4.0', 'minor', { prerelease: 'rc' }, '1.5.0-rc.1'],
  ['1.4.0', 'patch', { prerelease: 'beta', isPython: true }, '1.4.1b1'],
  ['1.4.1b1', 'patch', { prerelease: 'beta', isPython: true }, '1.4.1b2'],
  ['1.5.0-beta.4', 'patch', { prerelease: 'rc', graduating: ['beta'] }, '1.5.0-rc.1'],
  ['1.5.0-rc.4', 'patch', { graduating: ['rc'] }, '1.5.0'],
  ['1.5.0-rc.4', 'major', { graduating: ['rc'], stable: '1.4.0' }, '2.0.0'],
  ['1.5.0-beta.4', 'patch', { graduating: ['rc'] }, '1.5.0-beta.5'],
  ['1.2.0.4', 'minor', {}, '1.3.0'],
  ['1.2.0-SNAPSHOT', 'patch', {}, '1.2.0'],
])('after %s, a %s change with %j is %s', (current, level, line, expected) => {
  expect(next(current, level, line)).toBe(expected);
  expect(compareVersions(parseVersion(expected), parseVersion(current))).toBe(1);
});

test.each([
  ['example.com/kiln/v3', '3.4.0', '4.0.0', 'example.com/kiln/v4'],
  ['example.com/kiln', '1.4.0', '2.0.0', 'example.com/kiln/v2'],
  ['example.com/kiln/v4', '3.4.0', '3.4.1', 'example.com/kiln/v3'],
  ['gopkg.in/kiln.v2', '2.4.0', '3.0.0-rc.1', 'gopkg.in/kiln.v3'],
  ['example.com/kiln/v4', '3.4.0', '4.0.0', undefined],
  ['example.com/kiln', '0.9.0', '1.0.0', undefined],
  ['example.com/kiln', '5.1.0', '6.0.0', undefined],
])('the Go module %s, going from %s to %s, needs the path %s', (path, previous, version, needed) => {
  const module = goModulePath(`// A comment\r\nmodule "${path}" // and another\r\n\r\ngo 1.22\r\n`);
  expect(/imports to (\S+),/.exec(whyGoCannotFetch(module, previous, version) ?? '')?.[1]).toBe(needed);
});
