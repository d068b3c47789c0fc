import { posix } from 'node:path';
import { z } from 'zod';
import { listOf, section } from '../../config/values.ts';
import { matchesGlob } from '../../lib/glob.ts';
import { shellWord } from '../../lib/shell.ts';
import { escapeDollars } from '../definition/interpolation/interpolator.ts';
import type { Checkout, Variables } from '../definition/types.ts';
import { flag, text } from '../definition/values.ts';
import { omnibusKey } from '../published.ts';
import { type GeneratedStep, type Generator, keyOf, name, path, powershell, script } from './generator.ts';

const CACHE = '.package-cache';
const CACHE_DAYS = 30;

const schema = section({
  'project-name': name,
  config: path.default('omnibus/omnibus.rb'),
  recipes: path.optional(),
  'package-cache': text.optional(),
  'install-dir': text.optional(),
  'install-dir-windows': text.optional(),
  'test-path': path.optional(),
  'test-path-windows': path.optional(),
  'fips-platforms': listOf(text).default([]),
  'windows-64-msystem': name.optional(),
  'skip-artifactory-platforms': listOf(text).optional(),
  'manual-promote-release': flag.optional(),
  'builder-to-testers-map': z
    .record(z.string().regex(/^\w[\w.-]*$/), listOf(name), {
      error: ({ code }) => (code === 'invalid_key' ? 'must be a platform such as el-9-x86_64' : undefined),
    })
    .refine((map) => Object.keys(map).length > 0, 'must name a builder'),
});

type Options = z.output<typeof schema>;

/** How packages are made. The steps around it know only this much. */
interface Builder {
  /** Where it leaves the packages, each with a `.metadata.json` beside it. */
  packages: string;
  /** What is kept from one of its builds to the next. */
  cachedFolder?: string | undefined;
  /** They end in the directory that holds `pkg`. */
  commands(platform: string): string[];
  /** What runs between the download and the test script. */
  beforeTest?(tester: string): string[];
}

export const omnibus: Generator<Options> = {
  telltale: 'builder-to-testers-map',
  schema,
  async steps(options, checkout) {
    const directory = options.recipes ?? (await findRecipes(options, checkout));
    const builderFor = (platform: string): Builder =>
      directory === undefined || isWindows(platform) ? omnibusGem(options) : recipes(directory, options);
    const platforms = Object.entries(options['builder-to-testers-map']);
    return [
      ...platforms.map(([platform]) => buildStep(platform, builderFor(platform), options)),
      ...platforms.flatMap(([platform, testers]) =>
        [...new Set(testers)].map((tester) => testStep(tester, platform, builderFor(platform), options)),
      ),
    ];
  },
};

/** The directory of the repository's `project.yml`, if it has one. */
async function findRecipes({ config }: Options, checkout: Checkout): Promise<string | undefined> {
  for (const directory of [posix.dirname(config), 'packaging']) {
    if (await checkout.read(posix.join(directory, 'project.yml'))) return directory;
  }
  return undefined;
}

function recipes(directory: string, { 'project-name': project, 'package-cache': cache }: Options): Builder {
  const packages = posix.join(directory, 'pkg');
  return {
    packages,
    cachedFolder: cache ? undefined : posix.join(directory, CACHE),
    commands: () =>
      script(
        `cd ${shellWord(`./${directory}`)}`,
        // Each release adds to the folder, and all of it is copied for every build.
        ...(cache ? [] : [`[ ! -d ${CACHE} ] || find ${CACHE} -type f -mtime +${CACHE_DAYS} -exec rm -f {} +`]),
        `expeditor package build . --verbose --out pkg --cache ${shellWord(cache ?? CACHE)} \${EXPEDITOR_VERSION:+--version "$EXPEDITOR_VERSION"}`,
        `version=$(grep '^  "build_version":' pkg/version-manifest.json | cut -d '"' -f 4)`,
        `buildkite-agent meta-data set ${omnibusKey(project)} "$version"`,
      ),
    beforeTest: (tester) => {
      const formats = /^(debian|ubuntu)/.test(tester) ? ['deb', 'tar.gz', 'rpm'] : ['rpm', 'tar.gz', 'deb'];
      const files = formats.map((format) => `"$PWD"/${shellWord(packages)}/*.${format}`).join(' ');
      return script(`for file in ${files}; do if [ -f "$file" ]; then export PACKAGE_FILE="$file"; break; fi; done`);
    },
  };
}

function omnibusGem({ config, 'project-name': project }: Options): Builder {
  const directory = posix.dirname(config);
  const build = `bundle exec omnibus build ${project} --override append_timestamp:false --config`;
  return {
    packages: posix.join(directory, 'pkg'),
    commands: (platform) =>
      isWindows(platform)
        ? powershell(
            '$config = Get-Item -LiteralPath $env:OMNIBUS_CONFIG',
            'Set-Location -LiteralPath $config.DirectoryName',
            'bundle install',
            `${build} $config.Name`,
            '$about = Get-ChildItem pkg/*.metadata.json | Select-Object -First 1 | Get-Content -Raw | ConvertFrom-Json',
            `buildkite-agent meta-data set ${omnibusKey(project)} $about.version`,
          )
        : script(
            `cd ${shellWord(`./${directory}`)}`,
            'bundle install',
            `${build} ${shellWord(posix.basename(config))}`,
            `version=$(ruby -rjson -e 'puts JSON.parse(File.read(Dir["pkg/*.metadata.json"].first))["version"]')`,
            `buildkite-agent meta-data set ${omnibusKey(project)} "$version"`,
          ),
  };
}

function buildStep(platform: string, builder: Builder, options: Options): GeneratedStep {
  return {
    label: `Build ${platform}`,
    key: keyOf('build', platform),
    commands: [...builder.commands(platform), ...publishing(platform, options)],
    env: variablesOf(platform, builder, options),
    agents: { queue: `omnibus-${platform}` },
    artifact_paths: escapeDollars(`${builder.packages}/*`),
    ...(builder.cachedFolder && { expeditor: { cached_folders: [escapeDollars(builder.cachedFolder)] } }),
  };
}

const AD_HOC = 'Nothing is published, since this is an ad hoc build.';
const NO_TOKEN =
  'Nothing is published, since this job has no EXPEDITOR_ARTIFACT_TOKEN. To publish, set it on the agent.';

/** It follows the builder's commands, in their directory. An ad hoc build has the version of a release, and is none. */
function publishing(platform: string, options: Options): string[] {
  if (options['skip-artifactory-platforms']?.some((glob) => matchesGlob(glob, platform))) return [];
  return isWindows(platform)
    ? powershell(
        `if ($env:ADHOC) { Write-Output '${AD_HOC}' } elseif (-not $env:EXPEDITOR_ARTIFACT_TOKEN) { Write-Output '${NO_TOKEN}' } else { expeditor artifact publish (Get-ChildItem (Join-Path $env:OMNIBUS_PACKAGES *.metadata.json)).FullName; exit $LASTEXITCODE }`,
      )
    : script(
        `if [ -n "$ADHOC" ]; then echo '${AD_HOC}'; elif [ -z "$EXPEDITOR_ARTIFACT_TOKEN" ]; then echo '${NO_TOKEN}'; else expeditor artifact publish pkg/*.metadata.json; fi`,
      );
}

function testStep(tester: string, platform: string, builder: Builder, options: Options): GeneratedStep {
  const test = options[isWindows(tester) ? 'test-path-windows' : 'test-path'];
  const build = keyOf('build', platform);
  return {
    label: tester === platform ? `Test ${tester}` : `Test ${tester}, built on ${platform}`,
    key: keyOf('test', platform, 'on', tester),
    depends_on: build,
    commands: isWindows(tester) ? windowsTest(build, test) : unixTest(build, tester, builder, test),
    env: { ...variablesOf(platform, builder, options), OMNIBUS_TEST: escapeDollars(test ?? '') },
    agents: { queue: `omnibus-${tester}` },
  };
}

/** Installing a package differs with every platform and needs root, so it is left to the project's own script. */
function unixTest(build: string, tester: string, builder: Builder, test: string | undefined): string[] {
  const download = `buildkite-agent artifact download ${shellWord(`${builder.packages}/*`)} . --step ${build}`;
  if (!test) return script(download);
  const run = `bash ${shellWord(test.replace(/^-/, './-'))}`;
  return [...script(download), ...(builder.beforeTest?.(tester) ?? []), ...script(run)];
}

function windowsTest(build: string, test: string | undefined): string[] {
  const download = `buildkite-agent artifact download (Join-Path $env:OMNIBUS_PACKAGES *) . --step ${build}`;
  return powershell(download, ...(test ? ['& (Join-Path . $env:OMNIBUS_TEST)'] : []));
}

function variablesOf(platform: string, builder: Builder, options: Options): Variables {
  const installDirectory = options[isWindows(platform) ? 'install-dir-windows' : 'install-dir'];
  const system = isWindows(platform) && platform.endsWith('x86_64') && options['windows-64-msystem'];
  return {
    PROJECT_NAME: options['project-name'],
    OMNIBUS_BUILDER_KEY: platform,
    OMNIBUS_CONFIG: escapeDollars(options.config),
    OMNIBUS_PACKAGES: escapeDollars(builder.packages),
    ...(installDirectory && { INSTALL_DIR: installDirectory }),
    ...(system && { MSYSTEM: system }),
    ...(options['fips-platforms'].some((glob) => matchesGlob(glob, platform)) && { OMNIBUS_FIPS_MODE: 'true' }),
  };
}

function isWindows(platform: string): boolean {
  return platform.startsWith('windows');
}
