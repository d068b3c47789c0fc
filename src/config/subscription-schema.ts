import { z } from 'zod';
import type { ActionEntry, Filters } from '../release/runs/action-entry.ts';
import type { Subscription } from '../release/workloads/subscription.ts';
import { flag, line, listOf, named, pause, repositoryPath, scalar, section, withoutBlanks } from './values.ts';

const lines = (description: string): z.ZodOptional<z.ZodType<string[]>> =>
  listOf(line).optional().describe(description);

const teams = listOf(line.regex(/^[^\s/]+\/[^/]+$/, 'must be a team, as in org/team'));

const condition = section({
  value_one: scalar.describe('A template.'),
  operator: z.enum(['equals', 'not_equals']).describe('How the two are compared.'),
  value_two: scalar.describe('A template.'),
});

export const filters = z.object({
  ignore_labels: lines('Skips the action if the pull request has any of these labels, in any letter case.'),
  not_if_labels: lines('The same as `ignore_labels`.'),
  only_if_labels: lines('Runs it only if the pull request has one of these labels.'),
  ignore_commands: lines("Skips it if one of these words is in the pull request's title or description."),
  only_if_modified: lines('Runs it only if a changed path matches one of these globs. `*` spans directories.'),
  not_if_modified: lines('Skips it if any changed path matches one of these globs.'),
  ignore_paths: lines('Skips it if every changed path matches one of these globs, as when only docs have changed.'),
  ignore_team_members: teams.optional().describe('Skips it if the author is in one of these teams, each `org/team`.'),
  only_if_team_member: teams.optional().describe('Runs it only if the author is in one of these teams.'),
  only_if: lines('Runs it only if all these earlier actions succeeded.'),
  not_if: lines('Skips it if any of these earlier actions succeeded.'),
  only_if_conditions: listOf(condition).optional().describe('Runs it only if all these comparisons hold.'),
  post_commit: flag.optional().describe('Runs it after the commit if `true`, and before it if `false`.'),
  always_run: flag.optional().describe('Runs it despite an earlier failure, if it is post-commit.'),
  silent: flag.optional().describe('Leaves it out of Slack reports, unless it fails.'),
} satisfies Record<keyof Filters, z.ZodType>);

export const FILTER_NAMES = Object.keys(filters.shape);

/** What is not a filter is left for the action's own schema. */
export const actionEntry = named(z.preprocess(withoutBlanks, filters.loose())).transform(
  ([action, entry]): ActionEntry => {
    const keys = (wanted: boolean): Record<string, unknown> =>
      Object.fromEntries(Object.entries(entry).filter(([key]) => FILTER_NAMES.includes(key) === wanted));
    return { action, filters: keys(true), options: keys(false) };
  },
);

const pullRequest = z.preprocess(
  (value) => (flag.safeParse(value).success ? (flag.parse(value) ? {} : undefined) : value),
  z.optional(
    section({
      title: line.optional().describe('A template for its title.'),
      description: repositoryPath.optional().describe('The path of a Mustache template for its description.'),
      branch: line.optional().describe('A template for its branch.'),
    }),
  ),
);

export const subscription = section({
  workload: line.describe('A glob over the ids of the workloads that start a run.'),
  actions: listOf(actionEntry).default([]).describe('The [actions](#actions), each with any [filters](#filters).'),
  delay: pause.optional().describe('How long a run waits before it starts, such as `30m`.'),
  pull_request: pullRequest.optional().meta({
    description: 'Puts the changes into a pull request, not onto the release branch. `true`, or the keys below.',
    orFlag: true,
  }),
}).transform(
  ({ workload, actions, delay, pull_request }): Omit<Subscription, 'key'> => ({
    pattern: workload,
    actions,
    delayMs: delay || undefined,
    pullRequest: pull_request,
  }),
);
