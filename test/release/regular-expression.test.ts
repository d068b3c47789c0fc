import { expect, test } from 'vitest';
import { RegularExpression } from '../../src/lib/regular-expression.ts';

test.each([
  ['[0-9a-f]{40}|[0-9a-f]{64}', 'c'.repeat(64)],
  ['(\\d{1,3}\\.){3}\\d{1,3}', '10.0.0.255'],
  ['[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}', '01234567-89ab-cdef-0123-456789abcdef'],
  ['.{1,1000}', 'x'.repeat(1000)],
  ['(\\w|-){1,255}', 'a-b'],
])('%s matches a whole text, and is found in a longer one', (source, text) => {
  const pattern = new RegularExpression(source);
  expect([pattern.matchesWhole(text), pattern.matchesWhole(`${text}\n`)]).toEqual([true, false]);
  expect(pattern.isFoundIn(`${text}\n`)).toBe(true);
});

test.each([
  ['many counts', 'a{1000}'.repeat(1000)],
  ['open counts', 'a{1000,}'.repeat(1000)],
  ['a long group', `(${'a'.repeat(900)}){1,1000}`],
  ['nested groups', `((${'a'.repeat(900)}){10}){10}`],
  ['a count of none before a large one', `(b){0}(${'a'.repeat(900)}){1000}`],
  ['an empty quotation before the count', `(${'a'.repeat(900)})\\Q\\E{1000}`],
  ['no count', 'a'.repeat(20_001)],
])('a pattern that would be too large is not compiled: %s', (_, source) => {
  expect(() => new RegularExpression(source)).toThrow('too long, or its counts are too large');
});

test('a large pattern takes a short text, and refuses a long one', () => {
  const pattern = new RegularExpression('a?'.repeat(5000));
  expect(pattern.matchesWhole('aaa')).toBe(true);
  expect(() => pattern.matchesWhole('a'.repeat(10_000))).toThrow('too large for a text of 10000 characters');
  expect(() => pattern.isFoundIn('a'.repeat(10_000))).toThrow('too large for a text of 10000 characters');
});
