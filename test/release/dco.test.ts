import { expect, test } from 'vitest';
import { judgeSignOffs } from '../../src/release/repositories/dco.ts';

const commit = (message, rest = {}) => ({ id: 'a', message, isMerge: false, isByBot: false, ...rest });

test.each([
  [commit('Fix\n\nSigned-off-by: A Person <a@example.com>'), true],
  [commit('Fix\r\n\r\nsigned-off-by: A <a@example.com>\r\nOther: trailer'), true],
  [commit('Fix a typo\n\nObvious fix.'), true],
  [commit('Merge main', { isMerge: true }), true],
  [commit('Raise a dependency', { isByBot: true }), true],
  [commit('Fix'), false],
  [commit('Fix\n\nSigned-off-by:'), false],
  [commit('Fix\n\nSigned-off-by: A Person'), false],
  [commit('Explain Signed-off-by: A <a@example.com>'), false],
  [commit('Remove nonobvious fixtures'), false],
])('%j passes: %s', (candidate, passes) => {
  expect(judgeSignOffs([candidate], ['bug']).unsigned).toEqual(passes ? [] : [candidate]);
});

test('the label lifts the rule, whatever its letter case', () => {
  expect(judgeSignOffs([commit('Fix')], ['expeditor: skip dco'])).toEqual({
    bypassedBy: 'expeditor: skip dco',
    unsigned: [],
  });
});
