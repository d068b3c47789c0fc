import type { Command } from './command.ts';
import { collect, count } from './parts.ts';

export function addPackageCommands(program: Command): void {
  const packages = program.command('package').description('build packages from recipes, and install them');

  packages
    .command('new [name] [directory]')
    .description("write recipes from this project's manifest, by default into packaging/")
    .option('--json', 'print the result as JSON')
    .example('agent')
    .action(async (name, directory, options) =>
      (await import('../package-build/new.ts')).newProject(name, directory, options),
    );

  recipeCommand(packages, 'build', "build a project's components and its packages")
    .option('--out <directory>', 'where the packages go; by default pkg/ beside the project file')
    .option('--cache <directory>', 'a directory, or s3://BUCKET/PREFIX')
    .option('-j, --jobs <count>', 'how many jobs all components share; by default one for each core', count)
    .option('--explain', 'say which input made each component build')
    .option('-v, --verbose', "show the commands and their output as they run, after each component's name")
    .option('--keep-failed', "keep a failed build's working directory")
    .example('--version 1.2.3', '--override zlib=1.3.1 --explain')
    .action(async (directory, options) => (await import('../package-build/build.ts')).buildPackage(directory, options));

  recipeCommand(packages, 'manifest', 'print the version manifest, and build nothing')
    .option('--cache <directory>', 'a directory, or s3://BUCKET/PREFIX')
    .option('--text', 'print it as a table')
    .example('--text')
    .action(async (directory, options) =>
      (await import('../package-build/inspect.ts')).printManifest(directory, options),
    );

  recipeCommand(packages, 'graph', 'print the components as a Mermaid flowchart')
    .example('')
    .action(async (directory, options) => (await import('../package-build/inspect.ts')).printGraph(directory, options));

  packages
    .command('clean [directory]')
    .description("remove a project's packages, and all that is built in the cache")
    .option('--out <directory>', 'where the packages are')
    .option('--cache <directory>', 'where the cache is')
    .option('--purge', 'remove the fetched sources too')
    .option('--json', 'print the result as JSON')
    .example('--purge')
    .action(async (directory, options) => (await import('../package-build/clean.ts')).clean(directory, options));

  for (const [verb, what, example, description] of [
    ['install', '<tarball>', 'pkg/agent.tar.gz', 'install or upgrade a tar.gz package'],
    ['remove', '<name>', 'agent', 'remove an installed tar.gz package, and keep its edited config files'],
  ] as const) {
    packages
      .command(`${verb} ${what}`)
      .description(description)
      .option('--root <directory>', 'the directory to use in place of /', '/')
      .option('--no-scripts', "do not run the package's scripts")
      .option('--json', 'print the result as JSON')
      .example(example)
      .action(async (which, options) => (await import('../packages.ts'))[verb](which, options));
  }

  packages
    .command('changelog [start] [end]')
    .description('show what changed between two manifests, each given as a file or a git revision')
    .option('--version <version>', 'the version in the heading')
    .option('--major', 'put the next major version in the heading')
    .option('--minor', 'put the next minor version in the heading; the default')
    .option('--patch', 'put the next patch version in the heading')
    .option('--json', 'print the result as JSON')
    .example('v1.2.0 v1.3.0')
    .action(async (start, end, options) => (await import('../packages.ts')).changelog(start, end, options));
}

function recipeCommand(packages: Command, name: string, description: string): Command {
  return packages
    .command(`${name} [directory]`)
    .description(description)
    .option('--version <version>', "the project's version")
    .option(
      '--override <key=value>',
      "set a component's version, or another key of the project; may be repeated",
      collect,
      [],
    )
    .option('--manifest <file>', 'use the versions and sources that this manifest pins')
    .option('--json', 'print the result as JSON');
}
