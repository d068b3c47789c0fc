import { z } from 'zod';
import { type ActionEntry, withKeys } from '../release/subscription.ts';
import { flag, line, listOf, named, repositoryPath, section } from './values.ts';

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
  staging_areas: unsupported,
  base_config: unsupported,
});

export type Config = z.output<typeof configSchema> & { compat: Compat };
