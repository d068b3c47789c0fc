import { z } from 'zod';
import type { ActionEntry } from '../release/action-entry.ts';
import type { Schedule } from '../release/schedule.ts';
import { type StagingArea, withKeys } from '../release/subscription.ts';
import { duration, flag, line, listOf, named, repositoryPath, section } from './values.ts';

export const compat = z.enum(['default', 'chef']);

export type Compat = z.output<typeof compat>;

const actionEntry = named(
  z.looseObject({
    ignore_labels: listOf(line).optional(),
    not_if_labels: listOf(line).optional(),
    only_if_labels: listOf(line).optional(),
    only_if: listOf(line).optional(),
    post_commit: flag.optional(),
    always_run: flag.optional(),
  }),
).transform(([action, entry]): ActionEntry => {
  const { ignore_labels, not_if_labels, only_if_labels, only_if, post_commit, always_run, ...options } = entry;
  return {
    action,
    filters: { ignore_labels, not_if_labels, only_if_labels, only_if, post_commit, always_run },
    options,
  };
});

const subscription = z
  .strictObject({ workload: line, actions: listOf(actionEntry) })
  .transform(({ workload, actions }) => ({ pattern: workload, actions }));

const releaseBranch = named(z.object({ version_constraint: line.default('*') })).transform(([name, options]) => ({
  name,
  versionConstraint: options.version_constraint,
}));

const categories = listOf(z.record(line, line)).transform((maps) =>
  maps.flatMap((map) => Object.entries(map).map(([label, heading]) => ({ label, heading }))),
);

/** A key that would change what is released, so ignoring it would be worse than refusing it. */
const unsupported = z.never('is not supported').optional();

export const configSchema = section({
  compat: compat.optional(),
  project: section({ alias: line.regex(/^\S+$/, 'must be one word').optional() }),
  product_key: listOf(line).optional(),
  release_branches: listOf(releaseBranch).default([]),
  artifact_channels: listOf(line).optional(),
  promote: section({ channels: listOf(line).optional(), actions: unsupported, action: unsupported }),
  slack: section({ notify_channel: listOf(line).default([]) }),
  github: section({
    version_file: repositoryPath.default('VERSION'),
    changelog_file: repositoryPath.default('CHANGELOG.md'),
    version_tag_format: line.regex(/\{\{ ?version ?\}\}/, 'must contain {{version}}').default('{{version}}'),
    major_bump_labels: listOf(line).default([]),
    minor_bump_labels: listOf(line).default([]),
    bump_from: z.enum(['labels', 'titles']).default('labels'),
    delete_branch_on_merge: flag.default(false),
    enforce_dco_signoff: flag.optional(),
    release_branch: unsupported,
  }),
  changelog: section({
    rollup_header: line.optional(),
    categories: categories.optional(),
    category_header_prefix: line.optional(),
  }),
  subscriptions: listOf(subscription).default([]).transform(withKeys),
  merge_actions: unsupported,
  artifact_actions: unsupported,
  staging_areas: listOf(
    named(z.object({ workload: line, timeout: duration.default(86_400_000) })).transform(
      ([name, { workload, timeout }]): StagingArea => ({ name, pattern: workload, timeoutMs: timeout }),
    ),
  ).default([]),
  schedules: listOf(z.object({ name: line, cronline: line }) satisfies z.ZodType<Schedule>).default([]),
  beta: section({ notify_http_endpoints: listOf(line).default([]) }),
  base_config: unsupported,
});

export type Config = z.output<typeof configSchema> & { compat: Compat };
