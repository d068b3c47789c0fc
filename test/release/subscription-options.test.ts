import { expect, test } from 'vitest';
import { proposalBranch } from '../../src/release/repositories/proposal-branch.ts';
import { nextTick } from '../../src/release/workloads/schedule.ts';

test.each([
  ['0 2 1 */2 *', '2031-05-01T02:00:00.000Z'],
  ['30 23 * * mon-fri', '2031-03-05T23:30:00.000Z'],
  ['@daily', '2031-03-05T00:00:00.000Z'],
  ['0 2', undefined],
  ['0 0 30 2 *', undefined],
  ['every day at five in the morning', undefined],
])('the cron line %s is next due at %s', (cronline, expected) => {
  expect(nextTick(cronline, new Date('2031-03-04T23:30:00Z'))?.toISOString()).toBe(expected);
});

test.each([
  ['expeditor/{{name}}:{{event}}', 'expeditor/o/r-main-1.2.3-project_promoted'],
  ['../-a..b.lock//@{x}.', 'a-b/x'],
  [undefined, 'expeditor/main-schedule_triggered-nightly'],
])('the branch for %s is %s', (template, expected) => {
  const variables = { name: 'o/r:main (1.2.3)', event: 'project_promoted' };
  expect(proposalBranch(template, 'main', 'schedule_triggered:{{agent_id}}:nightly:*', variables)).toBe(expected);
});
