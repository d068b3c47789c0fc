import { expect, test } from 'vitest';
import { actions } from '../../src/actions/index.ts';
import { nearest } from '../../src/lib/suggest.ts';

const KEYS = ['version', 'release_branches', 'categories', 'env', 'major', 'agent_id', 'dependents', 'only_if', 'v1'];

test.each([
  ['a swap', 'verison', 'version'],
  ['a swap in a short word', 'evn', 'env'],
  ['a dropped letter', 'vesion', 'version'],
  ['a doubled letter', 'verssion', 'version'],
  ['a wrong letter', 'varsion', 'version'],
  ['two slips in a long word', 'dependnats', 'dependents'],
  ['a plural', 'envs', 'env'],
  ['a singular', 'release_branch', 'release_branches'],
  ['a singular in y', 'category', 'categories'],
  ['the wrong case', 'VERSION', 'version'],
  ['a dash', 'only-if', 'only_if'],
  ['camel case with a slip', 'releaseBranchs', 'release_branches'],
  ['a missing last word', 'agent', 'agent_id'],
])('%s gets its suggestion', (_slip, typed, meant) => expect(nearest(typed, KEYS)).toBe(meant));

test.each(['section', 'minor', 'release_channels', 'agent_os', 'not_if', 'v2', 'e', ''])('"%s" gets none', (typed) =>
  expect(nearest(typed, KEYS)).toBeUndefined(),
);

test('the nearer of two candidates wins, wherever it stands', () => {
  expect(nearest('pipelin', ['pipelines', 'pipeline'])).toBe('pipeline');
});

test('no action is suggested for another that merely shares its words', () => {
  const names = [...actions.keys()];
  const othersThan = (name) => names.filter((each) => each !== name);
  expect(names.map((name) => [name, nearest(name, othersThan(name))]).filter(([, meant]) => meant)).toEqual([
    ['built_in:promote_habitat_package', 'built_in:promote_habitat_packages'],
    ['built_in:promote_habitat_packages', 'built_in:promote_habitat_package'],
    ['built_in:publish_rubygems', 'built_in:publish_rubygems_chef'],
  ]);
  expect(nearest('built_in:publish', names)).toBeUndefined();
});
