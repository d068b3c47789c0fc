import { expect, test } from 'vitest';
import { evaluateCondition } from '../../src/pipelines/condition.ts';

const scope = {
  values: { branch: 'release/1.x', tag: null, number: 7, labels: ['wip', 'docs'], long: `${'a'.repeat(5000)}!` },
  functions: { env: (name) => ({ A: 'x' })[name] ?? '' },
};

test.each([
  ['branch == "release/1.x"', true],
  ["branch != 'release/1.x'", false],
  ['number == 7 && number != "7"', true],
  ['tag == null', true],
  ['tag =~ /null/', false],
  ['tag !~ /^v/', true],
  ['branch =~ /^RELEASE\\/\\d/i', true],
  ['branch =~ /^RELEASE/', false],
  ['labels includes "wip"', true],
  ['["a", branch] includes "release/1.x"', true],
  ['tag includes "x" || [] includes 1', false],
  ['true || false && false', true],
  ['(true || false) && false', false],
  ['!false == true', true],
  ['!tag', true],
  ['true ? false : true || true', false],
  ['false ? false : false ? false : true', true],
  ['env("A") == "x" && env("B") == ""', true],
  ['// why\n"a//b" == \'a//b\' // and why not', true],
  ['"it\'s \\"so\\"" == \'it\\\'s "so"\'', true],
  ['long =~ /^.{1,72}$/ || long !~ /[0-9a-f]{64}/', false],
  ['long =~ /^(a+)+$/', false],
])('%s is %s', (text, expected) => {
  expect(evaluateCondition(text, scope)).toBe(expected);
});

test.each([
  ['true || brunch == "x"', 'unknown name brunch. Did you mean "branch"?'],
  ['branch == main', 'Text needs quotes'],
  ['constructor == null', 'unknown name constructor'],
  ['shell("x")', 'unknown function shell'],
  ['branch', 'not true or false'],
  ['branch && true', 'where it needs true or false'],
  ['branch = "x"', 'has = where it needs an operator'],
  ['branch == "x', 'has " where it needs a value'],
  ['(true', 'ends where it needs )'],
  ['/x/ =~ branch', 'needs a value'],
  ['branch =~ "x"', 'needs a pattern'],
  ['branch =~ /(/', 'cannot be read'],
  ['branch =~ /a{1000}/', 'counts are too large'],
  [`long =~ /${'a?'.repeat(4000)}/`, 'too large for a text of'],
  ['branch includes "r"', 'needs a list'],
  ['('.repeat(5000), 'nested too deeply'],
  [`true${' == true'.repeat(100)}`, 'nested too deeply'],
  ['!'.repeat(20_000), 'characters long'],
])('a mistake is named (%#)', (text, message) => {
  expect(() => evaluateCondition(text, scope)).toThrow(message);
});
