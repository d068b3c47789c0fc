import { expect, test } from 'vitest';
import { actions } from '../../src/actions/index.ts';
import { isRepeatable, performStep, planSteps } from '../../src/actions/steps.ts';
import { unavailableActions } from '../../src/actions/unavailable.ts';
import { FILTER_NAMES } from '../../src/config/subscription-schema.ts';

const entry = (action, filters = {}, options = {}) => ({ action, filters, options });

test.each([...actions])('%s has a summary and a phase, needs no option and refuses an unknown one', (name, action) => {
  expect(action.summary).toMatch(/^[A-Z].*\.$/);
  expect(action.options.safeParse({}).success).toBe(true);
  expect(action.options.safeParse({ unheard_of: true }).success).toBe(false);
  expect(action.phase).toMatch(/^(pre|post)-commit$/);
  expect(action.argument === undefined, 'only a built-in takes no argument').toBe(name.startsWith('built_in:'));
  expect(Object.keys(action.options.shape).filter((option) => FILTER_NAMES.includes(option))).toEqual([]);
});

test('steps are ordered by phase, and as listed within one', () => {
  const steps = planSteps([
    entry('trigger_pipeline:build'),
    entry('bash:a', { post_commit: true }),
    entry('bash:b'),
    entry('built_in:build_gem', { post_commit: false }),
    entry('built_in:mistyped'),
  ]);
  expect(steps.map(({ action }) => action)).toEqual([
    'bash:b',
    'built_in:build_gem',
    'built_in:mistyped',
    'commit',
    'trigger_pipeline:build',
    'bash:a',
  ]);
});

test.each([
  ['built_in:rollover_changelog', 'pre-commit', 'promotion', {}, true],
  ['bash:a', 'pre-commit', 'pullRequest', {}, true],
  ['bash:a', 'pre-commit', 'pullRequest', { retry_safe: false }, false],
  ['bash:a', 'post-commit', 'pullRequest', {}, false],
  ['bash:a', 'pre-commit', 'promotion', {}, false],
  ['bash:a', 'post-commit', 'promotion', { retry_safe: true }, true],
])('%s in %s of a %s with %j: repeatable is %s', (action, phase, kind, options, expected) => {
  expect(isRepeatable({ action, phase, options }, { [kind]: {} })).toBe(expected);
});

test('an action that only edits files is refused after the commit', async () => {
  const step = planSteps([entry('built_in:bump_version', { post_commit: true })]).at(-1);
  await expect(performStep(step, {})).rejects.toThrow('cannot come after the commit');
});

test('a wrong option is named', async () => {
  const [step] = planSteps([entry('bash:a', {}, { timeout: 'soon' })]);
  await expect(performStep(step, {})).rejects.toThrow('bash:a timeout must be a time such as 90s');
});

test.each(unavailableActions)('%s fails by name after the commit', async (name) => {
  const step = planSteps([entry(name)]).at(-1);
  await expect(performStep(step, {})).rejects.toThrow(`${name} is not available`);
});
