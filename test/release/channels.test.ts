import { expect, test } from 'vitest';
import { inOrder, planMove, readPromotionWords } from '../../src/release/channels/channels.ts';
import { isToEarlierChannel, moveOf } from '../../src/release/channels/move.ts';

test.each([
  [['unstable', 'stable'], 'v1.2.3', '1.2.3 unstable stable'],
  [['unstable', 'current', 'stable', 'lts'], '1.2.3', '1.2.3 current stable'],
  [['dev', 'acceptance', 'live'], '1.2.3', '1.2.3 acceptance live'],
  [['dev', 'acceptance', 'live'], 'dev', 'dev dev acceptance'],
  [['stable'], '1.2.3', '1.2.3 unstable stable'],
  [['v1', 'v2'], 'v1', 'v1 v1 v2'],
])('in %j, %s moves as %s', (channels, requested, expected) => {
  const { promotable, sourceChannel, targetChannel } = planMove(inOrder(channels), requested);
  expect(`${promotable} ${sourceChannel} ${targetChannel}`).toBe(expected);
});

const CHANNELS = ['unstable', 'dev', 'stable', 'lts'];

test.each([
  ['1.2.3 to dev', '1.2.3 unstable dev'],
  ['to stable', 'dev dev stable'],
  ['unstable TO stable', 'unstable unstable stable'],
])('"%s" moves as %s', (words, expected) => {
  const { promotable, to } = readPromotionWords(words.split(' '));
  const route = planMove(CHANNELS, promotable, to);
  expect(`${route.promotable} ${route.sourceChannel} ${route.targetChannel}`).toBe(expected);
});

test('a target must be a later channel, and the words must be whole', () => {
  expect(() => planMove(CHANNELS, '1.2.3', 'stabel')).toThrow('Did you mean "stable"?');
  expect(() => planMove(CHANNELS, '1.2.3', 'unstable')).toThrow('Name a later channel');
  expect(() => planMove(CHANNELS, 'lts', 'dev')).toThrow('Name a later channel');
  for (const words of [[], ['to'], ['1', 'to'], ['1', '2'], ['to', 'a', 'b']])
    expect(readPromotionWords(words)).toBeUndefined();
});

test.each([
  [{ promotion: { sourceChannel: 'unstable', targetChannel: 'dev' } }, 'dev', true],
  [{ promotion: { sourceChannel: 'stable', targetChannel: 'lts' } }, 'lts', false],
  [{ event: 'artifact_published', metadata: { channel: 'dev' } }, 'dev', true],
  [{ event: 'ruby_gem_published' }, 'stable', false],
  [{ event: 'buildkite_build_passed', build: 1 }, 'dev', false],
  [{ event: 'pull_request_merged' }, 'unstable', false],
])('%j is a move to %s, and too early for a final release: %s', (workload, target, isEarly) => {
  const move = moveOf({ metadata: {}, ...workload }, CHANNELS, undefined);
  expect([move.target, isToEarlierChannel(move)]).toEqual([target, isEarly]);
});
