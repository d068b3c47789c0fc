import { Option } from 'commander';
import type { Command } from './command.ts';
import { collect, count, resultCommand } from './parts.ts';

export function addSetupCommands(program: Command): void {
  resultCommand(program, 'init [directory]', 'write a first config, from the release tool in use or from the history')
    .option('--workflow', 'also write the GitHub Actions workflows that release with no server')
    .option('--no-workflow', 'write no workflows, and do not ask')
    .option('--uses <action>', 'where those workflows find the Action, as OWNER/NAME@REF')
    .example('', '--workflow')
    .action(async (directory, options) => (await import('../init.ts')).init(directory, options));

  resultCommand(program, 'backtest [directory]', 'compare the last releases with what this config would have made')
    .option('--last <count>', 'how many releases to replay; the default is 20', count)
    .example('--last 50')
    .action(async (directory, options) => (await import('../backtest.ts')).backtest(directory, options));

  resultCommand(program, 'validate [directory]', "check a repository's config, and the files that it names")
    .example('')
    .action(async (directory, options) => (await import('../validate.ts')).validate(directory, options));

  resultCommand(program, 'plan [directory]', 'show what a merge or a promotion would do, and change nothing')
    .option('--title <title>', "the pull request's title")
    .option('--label <label>', 'one of its labels; may be repeated', collect, [])
    .option('--modified <path>', 'a path that it changes; may be repeated', collect, [])
    .option('--author <login>', 'its author')
    .option('--number <number>', 'its number', count)
    .option('--promote <promotable>', 'plan the promotion of this version or channel instead')
    .option('--now', 'plan the release of whatever is pending instead')
    .option('--branch <branch>', 'the release branch')
    .option('--run-scripts', 'run the pre-commit scripts, in a copy')
    .example('--title "Fix a bug"', '--now', '--promote 1.2.3')
    .action(async (directory, options) => (await import('../plan/start.ts')).startPlan(directory, options));
}

export function addReleaseCommands(program: Command): void {
  resultCommand(program, 'release [directory]', 'release what is due at the tip of a checkout, with no server')
    .option('--branch <branch>', 'the release branch, if HEAD is detached and no CI variable names it')
    .option('--dry-run', 'say what would be released, and run no script')
    .option('--no-push', 'make the commit and the tags here, with no network and no post-commit step')
    .option('--only <component>', 'release only the component with this name or path; may be repeated', collect, [])
    .addOption(new Option('--via <way>', 'how the release reaches the branch').choices(['push', 'pull_request']))
    .option('--now', 'release whatever is pending, as a schedule or a request would')
    .option('--latest', "resume a release with the scripts of the branch's tip")
    .option('--repeat', 'run the script again that an earlier job was interrupted in')
    .option('--skip', 'go on without the step that an earlier job stopped at')
    .example('--dry-run', '', '--only ui --via pull_request')
    .action(async (directory, options) => (await import('../release/start.ts')).startRelease(directory, options));

  resultCommand(program, 'change [directory]', 'write a changeset, by prompts or by flags')
    .option('--major <package>', 'a package that the change breaks; may be repeated', collect, [])
    .option('--minor <package>', 'a package that gains a feature; may be repeated', collect, [])
    .option('--patch <package>', 'a package that gets a fix; may be repeated', collect, [])
    .option('-m, --message <text>', 'the changelog entry, as Markdown')
    .option('--empty', 'say that nothing needs a release')
    .example('--minor ui --message "Add tabs"', '')
    .action(async (directory, options) => (await import('../change/index.ts')).change(directory, options));

  resultCommand(program, 'stamp [version]', 'set a version in the manifests here, for a build, and commit nothing')
    .example('1.2.3')
    .action(async (version, options) => (await import('../stamp.ts')).stamp(version, options));
}
