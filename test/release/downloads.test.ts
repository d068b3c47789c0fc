import { expect, test } from 'vitest';
import { parseRange } from '../../src/app/downloads/send-file.ts';
import { archInName, choosePackage, matchingVersions, usualPackages } from '../../src/release/artifacts/downloads.ts';

const packages = [
  '12.6.1 el 7 x86_64 old.rpm',
  '12.6.1 el 9 x86_64 nine.rpm',
  '12.6.1 el 9 aarch64 arm.rpm',
  '12.60.0 el 9 x86_64 sixty.rpm',
  '13.0.0 el 10 x86_64 ten.rpm',
  '13.0.0 rocky 10 x86_64 rocky.rpm',
  '13.0.0 ubuntu 22.04 x86_64 a.rpm',
  '13.0.0 ubuntu 22.04 x86_64 a.tar.gz',
  '13.0.0 ubuntu 22.04 x86_64 a.deb',
  '13.0.0 ubuntu 22.04 x86_64 a.deb.metadata.json',
  '13.0.0 any any any sbom.json',
  '1.0.0 any any any scripts.tar.gz',
  '1.0.0 any any any all.deb',
  '1.0.0 any any any all.rpm',
].map((line) => {
  const [version, platform, platformVersion, arch, basename] = line.split(' ');
  return { product: 'agent', version, platform, platformVersion, arch, basename };
});

test.each([
  ['el 9 x86_64', 'sixty.rpm'],
  ['el 9.3 amd64 12.6', 'nine.rpm'],
  ['el 9 arm64 latest', 'arm.rpm'],
  ['el 8 x64 12', 'old.rpm'],
  ['el 10 x86_64', 'ten.rpm'],
  ['el 6 x86_64 12', undefined],
  ['el 9 x86_64 13.0.0', undefined],
  ['rocky 10 x86_64', 'rocky.rpm'],
  ['rocky 9 x86_64', 'sixty.rpm'],
  ['ubuntu 24.04 x86_64', 'a.deb'],
  ['ubuntu 24.04 x86_64 13 tar.gz', 'a.tar.gz'],
  ['ubuntu 20.04 x86_64 13', undefined],
  ['ubuntu 24.04 x86_64 1', 'all.deb'],
  ['rocky 9 x86_64 1', 'all.rpm'],
  ['freebsd 14 x86_64', 'scripts.tar.gz'],
])('a request for %s gets %s', (request, expected) => {
  const [platform, platformVersion, arch, version = '', format] = request.split(' ');
  expect(choosePackage(packages, { platform, platformVersion, arch, version, format })?.basename).toBe(expected);
});

test.each([
  ['agent_1.2.3-1_amd64.deb', 'x86_64'],
  ['agent-1.2.3-1.el9.aarch64.rpm', 'aarch64'],
  ['agent_1.2.3_all.deb', 'any'],
  ['amd64-tools.tar.gz', 'any'],
])('%s is for %s', (name, arch) => expect(archInName(name)).toBe(arch));

test('versions go by number, and an exact one hides its builds', () => {
  const versions = ['1.10.0', '1.9.0', '1.10.0-rc.1', '1.10.0+7', '10.0.0'];
  expect(matchingVersions(versions, '1')).toEqual(['1.9.0', '1.10.0-rc.1', '1.10.0', '1.10.0+7']);
  expect(matchingVersions(versions, '1.10.0')).toEqual(['1.10.0']);
  expect(matchingVersions(versions, '1.1')).toEqual([]);
});

test('each system is listed with its own format', () => {
  const listed = usualPackages(packages.filter(({ version }) => version === '13.0.0'));
  expect(listed.map(({ basename }) => basename).sort()).toEqual(['a.deb', 'rocky.rpm', 'ten.rpm']);
});

test.each([
  ['bytes=2-4', { start: 2, end: 4 }],
  ['bytes=2-', { start: 2, end: 9 }],
  ['bytes=2-99', { start: 2, end: 9 }],
  ['bytes=-3', { start: 7, end: 9 }],
  ['bytes=-99', { start: 0, end: 9 }],
  ['bytes=10-', 'unsatisfiable'],
  ['bytes=-0', 'unsatisfiable'],
  ['bytes=4-2', undefined],
  ['bytes=0-1,4-5', undefined],
  ['lines=1-2', undefined],
])('of ten bytes, %s is %j', (header, expected) => expect(parseRange(header, 10)).toEqual(expected));
