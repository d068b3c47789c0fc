import { Option } from 'commander';
import { BUILD_STATES } from '../../../release/builds/build.ts';
import type { Command } from './command.ts';
import { collect, count, resultCommand } from './parts.ts';

const oneBuild = (): Promise<typeof import('../remote/build.ts')> => import('../remote/build.ts');

export function addBuildCommands(program: Command): void {
  resultCommand(program, 'builds [project]', 'list builds, newest first')
    .option('--pipeline <name>', 'only the builds of this pipeline')
    .option('--release <version>', 'only the builds of this version')
    .addOption(new Option('--state <state>', 'only the builds in this state').choices(BUILD_STATES))
    .option('--limit <count>', 'how many to list', count, 20)
    .example('agent --state failed')
    .action(async (project, options) => (await import('../remote/commands.ts')).builds(project, options));

  const build = program.command('build').description("look at one of the server's builds, or act on it");

  buildCommand(build, 'show', 'build', 'show its jobs, their states and its annotations')
    .option('--wait', 'wait for the build, and exit with 1 unless it passes')
    .example('12 --wait')
    .action(async (id, options) => (await oneBuild()).show(id, options));

  buildCommand(build, 'logs', 'build', 'print the logs of its jobs')
    .option('--job <job>', 'only the log of this job', count)
    .option('-f, --follow', 'keep printing until the build stops')
    .example('12 --follow')
    .action(async (id, options) => (await oneBuild()).logs(id, options));

  buildCommand(build, 'artifacts', 'build', 'list its artifacts')
    .option('--job <job>', 'only those of this job, which may be an earlier attempt', count)
    .option('--download <directory>', 'also save them there')
    .example('12 --download out')
    .action(async (id, options) => (await oneBuild()).artifacts(id, options));

  buildCommand(build, 'unblock', 'build', 'let a build continue past a block or input step')
    .argument('[step]', 'its key or label, if several wait')
    .option('--field <key=value>', 'the value of a field; may be repeated', collect, [])
    .option('--wait', 'wait for the build, and exit with 1 unless it passes')
    .example('12 --field region=eu')
    .action(async (id, step, options) => (await oneBuild()).unblock(id, step, options));

  buildCommand(build, 'retry', 'job', 'run a job again, and let its build go on')
    .option('--wait', 'wait for the build, and exit with 1 unless it passes')
    .example('87')
    .action(async (id, options) => (await oneBuild()).retry(id, options));

  buildCommand(build, 'rebuild', 'build', 'start a failed or cancelled build again, as a new build')
    .option('--latest', "take the scripts and pipeline files from the branch's tip")
    .option('--wait', 'wait for the new build, and exit with 1 unless it passes')
    .example('12 --latest')
    .action(async (id, options) => (await oneBuild()).rebuild(id, options));

  buildCommand(build, 'cancel', 'build', 'stop it, and its jobs')
    .example('12')
    .action(async (id, options) => (await oneBuild()).cancel(id, options));
}

function buildCommand(build: Command, name: string, subject: 'build' | 'job', description: string): Command {
  return build
    .command(name)
    .description(description)
    .argument(`<${subject}>`, `the ${subject}'s id`, count)
    .option('--json', 'print the result as JSON');
}
