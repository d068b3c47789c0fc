import { posix } from 'node:path';
import { z } from 'zod';
import { flag, line, listOf, namedList, repositoryPath, section, staysInRepository } from './values.ts';

const level = z.enum(['major', 'minor', 'patch', 'none']);

export const tagFormat = line.regex(/\{\{ ?version ?\}\}/, 'must contain {{version}}');

const floatingTag = line
  .refine(
    (format) => !/[{}]/.test(format.replace(/\{\{ ?(?:major|minor|component|path) ?\}\}/g, '')),
    'may use only {{major}}, {{minor}}, {{component}} and {{path}}',
  )
  .refine(
    (format) => !/\d\.\d+\.\d/.test(format.replace(/\{\{ ?(?:major|minor) ?\}\}/g, '1')),
    "must not hold a whole version, since a release's own tag never moves",
  );

export const bumpFrom = z.enum(['labels', 'titles', 'commits', 'changesets']);

const versionFrom = z.enum(['file', 'tags']);

const firstVersion = line.regex(/^\d+\.\d+\.\d+$/, 'must be a version such as 0.1.0');

const commitType = line.regex(/^[A-Za-z]{1,20}$/, 'must be a type such as fix');

/** Each item is `fix`, which is a patch, or `refactor: minor`. */
const releasingTypes = listOf(
  z.union(
    [commitType, z.record(commitType, level)],
    'must be a type such as fix, or a type and its level, as in "perf: minor"',
  ),
).transform((items) => items.flatMap((item) => (typeof item === 'string' ? [{ type: item }] : typesIn(item))));

function typesIn(map: Record<string, z.output<typeof level>>): { type: string; level?: z.output<typeof level> }[] {
  return Object.entries(map).map(([type, level]) => ({ type, level }));
}

const belowOne = section({
  breaking: z
    .enum(['major', 'minor'])
    .optional()
    .describe('The level of a breaking change below 1.0.0. The default is `major`.'),
  feature: z
    .enum(['minor', 'patch'])
    .optional()
    .describe('The level of a feature below 1.0.0. The default is `minor`.'),
});

const extraFile = z.preprocess(
  (value) => (typeof value === 'string' ? { path: value } : value),
  section({
    path: line.describe(
      "A path or a glob from the component's directory, or with a leading `/` from the repository's root.",
    ),
    at: line
      .optional()
      .describe('A JSONPath for JSON, YAML and TOML, or an XPath. Without it, marked lines hold the version.'),
    format: z.enum(['json', 'yaml', 'toml', 'xml']).optional().describe("By default, the file's extension says."),
  }),
);

/** The keys that a component may set for itself. */
const ownKeys = {
  tag_format: tagFormat
    .optional()
    .describe(
      "The name of a version's tag. It may use `{{component}}` and `{{path}}` too. The default is `{{version}}`.",
    ),
  floating_tags: listOf(floatingTag)
    .optional()
    .describe('[Tags that follow](versions.md#floating-tags) the highest release of a line, such as `v{{major}}`.'),
  version_file: repositoryPath
    .optional()
    .describe(
      "The file that holds the version, alone or as a manifest. The default is `VERSION`, or a component's manifest.",
    ),
  changelog_file: repositoryPath.optional().describe('The changelog. The default is `CHANGELOG.md`.'),
  major_bump_labels: listOf(line).optional().describe('Labels that choose a major bump.'),
  minor_bump_labels: listOf(line).optional().describe('Labels that choose a minor bump.'),
  types: releasingTypes
    .optional()
    .describe(
      'The Conventional Commits types that make a patch, besides `feat`, which makes a minor. An item such as `perf: minor` gives another level. The default is `fix`, `perf` and `revert` for commits, and everything for titles.',
    ),
  exclude_paths: listOf(line)
    .optional()
    .describe("Directories or globs, from the repository's root, whose files do not count as changed."),
  extra_files: listOf(extraFile)
    .optional()
    .describe('Other files that state the version, each a path or the keys below.'),
};

const groups = z.array(listOf(line)).default([]);

export const releaseSection = section({
  bump_from: bumpFrom
    .optional()
    .describe(
      "What [chooses the version](versions.md#what-chooses-the-version): pull requests' `labels` (the default), their `titles`, `commits`, or `changesets`.",
    ),
  version_from: versionFrom
    .default('file')
    .describe(
      'Where the current version is kept: in the version `file`, or [only in `tags`](versions.md#versions-from-tags).',
    ),
  via: z
    .enum(['push', 'pull_request'])
    .default('push')
    .describe(
      'How a release reaches the branch: by a `push`, or as a [release `pull_request`](../how-to/release-by-pull-request.md).',
    ),
  pull_request: section({
    per_component: flag.default(false).describe('Whether each component gets a release pull request of its own.'),
    title: line
      .default('chore: release {{releases}}')
      .describe('A template, which may use `{{releases}}` for the versions.'),
    sign_off: flag.default(false).describe("Whether its commit has the bot's `Signed-off-by` line."),
  }),
  batch: flag
    .default(false)
    .describe(
      'Whether merges that are already on the branch [share one release](versions.md#merges-that-land-together).',
    ),
  ...ownKeys,
  below_1: belowOne,
  first_version: firstVersion.default('1.0.0').describe('With `version_from: tags`, the version of the first release.'),
  ignore_tags: listOf(line).default([]).describe('Globs over tags that have the format but are no releases.'),
  workspaces: flag
    .optional()
    .describe("Whether each member of the repository's workspaces is a component. On by default with changesets."),
  ignore: listOf(line).default([]).describe('Globs over the names or paths of members that are not released.'),
  private_packages: z
    .enum(['version', 'tag', 'ignore'])
    .default('version')
    .describe('Whether a private member gets only a `version`, a `tag` as well, or nothing.'),
  dependents: z
    .enum(['out_of_range', 'always', 'always_with_development', 'never'])
    .default('out_of_range')
    .describe('When a component gets a patch because one that it depends on is released.'),
  fixed: groups.describe(
    'Groups of components, each a list of globs over names, that are always released together at one version.',
  ),
  linked: groups.describe('Groups whose members take one version whenever they are released.'),
  raise_ranges: z
    .enum(['patch', 'minor', 'never'])
    .optional()
    .describe(
      'The lowest level for which a range that still holds is raised too. The default is `patch`, or `never` with `dependents: never`.',
    ),
  raise_peer_ranges: flag.default(true).describe('Whether that goes for the ranges of peer dependencies too.'),
});

const directory = line
  .transform((path) => posix.join(path, '.').replace(/(?<=.)\/$/, ''))
  .refine((path) => path === '.' || staysInRepository(path), 'must be a directory inside the repository');

export const componentList = namedList({
  path: directory.describe(
    "Its directory, from the repository's root. Its version file and its changelog are in there.",
  ),
  version_from: versionFrom.optional().describe('As for `release`.'),
  ...ownKeys,
  below_1: belowOne.optional(),
  first_version: firstVersion.optional().describe('As for `release`.'),
});
