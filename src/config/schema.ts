import { z } from 'zod';
import type { ReleaseBranch } from '../release/repositories/repository.ts';
import { nextTick } from '../release/workloads/schedule.ts';
import { type StagingArea, withKeys } from '../release/workloads/subscription.ts';
import { artifactKeys } from './artifact-schema.ts';
import { changelogSection } from './changelog-schema.ts';
import { channelList, people } from './channel-schema.ts';
import { bumpFrom, componentList, releaseSection, tagFormat } from './release-schema.ts';
import { subscription } from './subscription-schema.ts';
import { duration, flag, line, listOf, namedList, repositoryPath, section } from './values.ts';

// Today's form of the config. The types, the JSON Schema and the reference all come from here.

export const compat = z.enum(['default', 'chef']);

export type Compat = z.output<typeof compat>;

export const baseConfig = section({
  file: repositoryPath.describe('Its path.'),
  repo: line
    .regex(/^[\w-]+\/(?!\.\.?$)[\w.-]+$/, 'must be a repository, as in owner/name')
    .optional()
    .describe('Another repository of the same installation, as `owner/name`. Its default branch is read.'),
});

const releaseBranches = namedList({
  version_constraint: line
    .default('*')
    .describe(
      'A glob over its versions. One that does not match is refused. Patterns can use it as `{{version_constraint}}`.',
    ),
  prerelease: line
    .regex(/^[A-Za-z][A-Za-z\d-]*(?<!\d)$/, 'must be a word such as rc or beta')
    .optional()
    .describe('Makes each of its versions a [prerelease](versions.md#prereleases) with this identifier, such as `rc`.'),
}).transform((list) =>
  list.map(({ version_constraint: versionConstraint, ...branch }): ReleaseBranch => ({ ...branch, versionConstraint })),
);

const olderPlaceOf = (key: string): string => `The older spelling of \`release.${key}\`, which wins.`;

const github = section({
  version_file: repositoryPath.default('VERSION').describe(olderPlaceOf('version_file')),
  changelog_file: repositoryPath.default('CHANGELOG.md').describe(olderPlaceOf('changelog_file')),
  version_tag_format: tagFormat.default('{{version}}').describe(olderPlaceOf('tag_format')),
  major_bump_labels: listOf(line).default([]).describe(olderPlaceOf('major_bump_labels')),
  minor_bump_labels: listOf(line).default([]).describe(olderPlaceOf('minor_bump_labels')),
  bump_from: bumpFrom.default('labels').describe(olderPlaceOf('bump_from')),
  commit_via: z
    .enum(['git', 'api'])
    .default('git')
    .describe(
      "With `api`, GitHub makes and signs the bot's commits, so they are Verified with no key to manage. A script's " +
        "unpushed commits become part of the bot's; what a script pushes itself is not signed.",
    ),
  delete_branch_on_merge: flag.default(false).describe("Whether a merged pull request's branch is deleted."),
  release_comments: flag
    .optional()
    .describe(
      'Whether a merged pull request is [told of its version and channel](../how-to/notify.md#the-release-comment). On by default, except under `compat: chef`.',
    ),
  enforce_dco_signoff: flag.optional().describe('Whether commits need a sign-off. On by default under `compat: chef`.'),
});

const stagingAreas = namedList({
  workload: line.describe('A glob over the ids of the workloads that it takes in.'),
  timeout: duration.prefault('24h').describe('How long it stays locked if nothing unlocks it.'),
}).transform((list) =>
  list.map(({ name, workload, timeout }): StagingArea => ({ name, pattern: workload, timeoutMs: timeout })),
);

const schedule = section({
  name: line.describe('Its name in `schedule_triggered` workloads.'),
  description: z.string().optional().describe('What it is for.'),
  cronline: line
    .refine((cronline) => nextTick(cronline, new Date()), 'must be a cron line of five fields, such as "0 6 * * 1"')
    .describe('When it fires, as a cron line in UTC.'),
});

export const configSchema = section({
  subscriptions: listOf(subscription).default([]).transform(withKeys).describe('When this happens, do these.'),
  compat: compat.optional().describe('The style of commits and changelogs. The default is `EXPEDITOR_COMPAT`.'),
  base_config: baseConfig.optional().describe('A config that this one [builds on](#base-configs).'),
  project: section({
    alias: line.regex(/^\S+$/, 'must be one word').optional().describe('A short name for commands.'),
  }),
  release_branches: releaseBranches
    .default([])
    .describe(
      'The branches that are projects, by name. With none, the default branch is the only one. With any, list the default branch too, or it is not released.',
    ),
  artifact_channels: channelList
    .optional()
    .describe(
      'The [channels](channels.md) in order, after `unstable`. By default `stable`, with `current` before it for a `product_key`.',
    ),
  release: releaseSection,
  components: componentList
    .default([])
    .describe('The parts that have versions of their own, by name. With none, the whole repository is one.'),
  github,
  changelog: changelogSection,
  slack: section({ notify_channel: listOf(line).default([]).describe('The channels that runs are reported to.') }),
  promote: section({
    allowed: people
      .optional()
      .describe(
        'The Slack users and user groups, `github:LOGIN`s and `github:ORG/TEAM`s that may promote, roll back, freeze, retry, skip and cancel. By default, every full member in Slack and whoever can write to the repository.',
      ),
  }),
  staging_areas: stagingAreas.default([]).describe('Areas that gather workloads and release them together, by name.'),
  schedules: listOf(schedule).default([]).describe('Times at which a workload is published.'),
  beta: section({
    notify_http_endpoints: listOf(line).default([]).describe('The URLs for `notify_external_http_endpoints`.'),
  }),
  ...artifactKeys,
});

export type Config = z.output<typeof configSchema> & { compat: Compat };
