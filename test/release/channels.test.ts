import { expect, test } from 'vitest';
import { planMove, requireTagged } from '../../src/release/channels.ts';

test.each([
  [['unstable', 'stable'], 'v1.2.3', '1.2.3 unstable stable'],
  [['unstable', 'current', 'stable', 'lts'], '1.2.3', '1.2.3 current stable'],
  [['dev', 'acceptance', 'live'], '1.2.3', '1.2.3 acceptance live'],
  [['dev', 'acceptance', 'live'], 'dev', 'dev dev acceptance'],
  [['stable'], '1.2.3', '1.2.3 unstable stable'],
  [['v1', 'v2'], 'v1', 'v1 v1 v2'],
])('in %j, %s moves as %s', (channels, requested, expected) => {
  const { promotable, sourceChannel, targetChannel } = planMove(channels, requested);
  expect(`${promotable} ${sourceChannel} ${targetChannel}`).toBe(expected);
});

test('a version counts as tagged if an equal one is, or if its very text is', () => {
  expect(() => requireTagged('7.15', ['7.15.0'], [])).not.toThrow();
  expect(() => requireTagged('2024w12', ['2024w12'], [])).not.toThrow();
  expect(() => requireTagged('7.15.1', [], [])).toThrow('No version has been tagged yet.');
});

test('a refusal lists the ten newest versions', () => {
  const tagged = Array.from({ length: 13 }, (_, patch) => `1.0.${patch}`);
  expect(() => requireTagged('2.0.0', tagged, [])).toThrow(/exist: 1\.0\.12, 1\.0\.11, .*, 1\.0\.3 and 3 older\./);
});
