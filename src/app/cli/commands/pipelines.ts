import type { Command } from './command.ts';
import { collect, count } from './parts.ts';

const PIPELINE = '.expeditor/verify.pipeline.yml';

export function addPipelineCommands(program: Command): void {
  const pipeline = program.command('pipeline').description('work with a pipeline here, with no server');

  pipeline
    .command('run <file>')
    .description('run a pipeline in the current directory')
    .option('-j, --jobs <count>', 'how many jobs run at once; by default one for each core, and at least 4', count)
    .option('--only <key>', 'run this step and what it waits for; may be repeated', collect, [])
    .option('--env <name=value>', 'a variable of the build; may be repeated', collect, [])
    .option('--unblock <key>', 'unblock the block or input step with this key or label; may be repeated', collect, [])
    .option('--unblock-all', 'unblock every block and input step')
    .option('--field <key=value>', "the value of an unblocked step's field; may be repeated", collect, [])
    .option('--artifacts <directory>', 'keep the artifacts there')
    .option('--json', 'print the result as JSON')
    .example(PIPELINE, `${PIPELINE} --only test --env CI=true`)
    .action(async (file, options) => (await import('../pipeline-run/index.ts')).runPipeline(file, options));

  pipeline
    .command('validate <file>')
    .description("check a pipeline's definition")
    .option('--strict', 'exit with 1 on a warning too')
    .option('--json', 'print the result as JSON')
    .example(PIPELINE)
    .action(async (file, options) => (await import('../pipelines/definitions.ts')).validatePipeline(file, options));

  pipeline
    .command('graph <file>')
    .description('print its steps as a Mermaid flowchart')
    .example(PIPELINE)
    .action(async (file) => (await import('../pipelines/definitions.ts')).graphPipeline(file));

  pipeline
    .command('import [paths...]')
    .description('turn YAML definitions into CUE')
    .option('--force', 'replace CUE files that exist')
    .option('--json', 'print the result as JSON')
    .example('')
    .action(async (paths, options) => (await import('../pipelines/cue.ts')).importYaml(paths, options));

  pipeline
    .command('generate [paths...]')
    .description('write YAML definitions from CUE')
    .option('--check', 'write nothing, and exit with 1 if the YAML is out of date')
    .option('--json', 'print the result as JSON')
    .example('--check')
    .action(async (paths, options) => (await import('../pipelines/cue.ts')).generateYaml(paths, options));
}

export function addBuildkiteCommands(program: Command): void {
  program
    .command('buildkite')
    .description('what a Buildkite job calls')
    .command('trigger-pipeline <file>')
    .description('expand a definition into plain Buildkite steps, and upload them; outside a job, print them')
    .option('--dry-run', 'print them inside a job too')
    .option('--public', 'give no step any secrets')
    .example(PIPELINE)
    .action(async (file, options) => (await import('../pipelines/definitions.ts')).triggerPipeline(file, options));
}

export function addServiceCommands(program: Command): void {
  const services = program.command('services').description("run a pipeline's services by hand");

  for (const [verb, description] of [
    ['start', 'start them in order, and wait until each is ready'],
    ['status', 'show which of them run'],
    ['stop', 'stop them in reverse order, with SIGTERM first'],
    ['kill', 'end them at once, with SIGKILL'],
  ] as const) {
    services
      .command(`${verb} <file>`)
      .description(description)
      .option('--state-dir <path>', 'where the pid files and logs are')
      .option('--json', 'print the result as JSON')
      .example(PIPELINE)
      .action(async (file, options) => (await import('../pipelines/services.ts')).services(verb, file, options));
  }
}
