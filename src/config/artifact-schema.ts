import { z } from 'zod';
import { RUNNERS, type RunnerName } from '../release/builds/build.ts';
import { flag, line, listOf, namedList, repositoryPath, scalar, section } from './values.ts';

// The keys that say what a project builds and publishes.

const variables = listOf(z.record(line, scalar.nullable()))
  .transform((maps) => Object.fromEntries(maps.flatMap(Object.entries).map(([name, value]) => [name, value ?? ''])))
  .transform((merged): Record<string, string> => merged);

const secret = section({
  path: line.optional(),
  account: line.optional(),
  field: line.optional(),
  value: scalar.optional(),
});

const pipelines = namedList({
  description: z.string().optional().describe('What it is for.'),
  runner: z
    .enum(RUNNERS)
    .optional()
    .describe('What carries out its builds. The default is Buildkite if the server has it, and otherwise `local`.'),
  definition: repositoryPath
    .optional()
    .describe(
      'Its file. In `.expeditor/` by default: `X.omnibus.yml` for `omnibus/X`, likewise for `habitat/` and `docker/`, and otherwise `NAME.pipeline.yml` with `_` for `/`. For GitHub Actions it is a workflow, by default `.github/workflows/NAME.yml`.',
    ),
  public: flag.default(false).describe('Whether anyone may see its builds.'),
  canary: flag.default(false).describe('Whether it builds in the canary organization.'),
  trigger: z.enum(['pull_request', 'default']).optional().describe('Whether pull requests start it, or only actions.'),
  env: variables.default({}).describe('Variables for its builds, each as `NAME: value`.'),
  organization: line.optional().describe('Its Buildkite organization.'),
  secrets: z.record(line, secret).optional().describe('Variables, each with the place of its secret.'),
}).transform((list) => list.map((each) => ({ ...each, definition: each.definition ?? defaultDefinition(each) })));

function defaultDefinition({ name: pipeline, runner }: { name: string; runner?: RunnerName | undefined }): string {
  if (runner === 'github_actions') return `.github/workflows/${pipeline.replaceAll('/', '_')}.yml`;
  const [, kind = 'pipeline', name = pipeline] = /^(omnibus|habitat|docker)\/(.+)$/.exec(pipeline) ?? [];
  return `.expeditor/${name.replaceAll('/', '_')}.${kind}.yml`;
}

export const artifactKeys = {
  product_key: listOf(line).optional().describe('The names of the Omnibus products.'),
  public_channels: listOf(line)
    .default([])
    .describe('The channels that anyone may [download](../how-to/offer-downloads.md) from. The others need a token.'),
  pipelines: pipelines.default([]).describe('The pipelines that actions may trigger, by name.'),
  rubygems: namedList({ gemspec_path: line.default('.').describe('The directory of its gemspec.') })
    .default([])
    .describe('The gems, by name.'),
  python_packages: namedList({ path: line.default('.').describe('The directory of its pyproject.toml or setup.py.') })
    .default([])
    .describe('The Python packages, by name. The default is the one at the root.'),
  npm_packages: namedList({ path: line.default('.').describe('The directory of its package.json.') })
    .default([])
    .describe('The npm packages, by name. The default is the one at the root.'),
  crates: listOf(line)
    .default([])
    .describe('The directories of the crates or Cargo workspaces. The default is the root.'),
  docker_images: namedList({ build_args: variables.default({}).describe('Its build arguments.') })
    .default([])
    .describe('The Docker images, by name.'),
  helm_charts: listOf(line)
    .default([])
    .describe(
      'The directories of the [Helm charts](../how-to/publish-helm-charts.md). The default is the chart at the root, or those in `charts`.',
    ),
  habitat_packages: namedList({
    origin: line.optional().describe('Its origin.'),
    source: line.optional().describe('The directory of its plan.'),
    bldr_paths: listOf(line).default([]).describe('Globs of the paths that it is built from.'),
    export: listOf(line).default([]).describe('The formats that it is exported to.'),
    also_build_for_linux_kernel2: flag.default(false).describe('Whether it is built for that target too.'),
  })
    .default([])
    .describe('The Habitat packages, by name.'),
};
