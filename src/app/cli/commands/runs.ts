import { Option } from 'commander';
import { RUN_STATES } from '../../../release/runs/states.ts';
import type { Command } from './command.ts';
import { count, resultCommand } from './parts.ts';

const remote = (): Promise<typeof import('../remote/commands.ts')> => import('../remote/commands.ts');

export function addRunCommands(program: Command): void {
  resultCommand(program, 'status [project]', 'show warnings, projects, versions, channels and pending releases')
    .example('agent')
    .action(async (project, options) => (await remote()).status(project, options));

  resultCommand(program, 'runs [project]', 'list runs, newest first')
    .option('--project <project>', 'only the runs of this project')
    .addOption(new Option('--state <state>', 'only the runs in this state').choices(RUN_STATES))
    .option('--limit <count>', 'how many to list', count, 20)
    .example('agent --state failed')
    .action(async (project, options) => (await remote()).runs(project, options));

  resultCommand(
    program,
    'workloads [project]',
    'list the events that arrived and what came of them; look here if a merge started no run',
  )
    .option('--limit <count>', 'how many to list', count, 20)
    .example('agent')
    .action(async (project, options) => (await remote()).workloads(project, options));

  resultCommand(program, 'logs <run>', "print a run's log")
    .option('-f, --follow', 'keep printing until the run stops')
    .example('42 --follow')
    .action(async (run, options) => (await remote()).logs(run, options));

  resultCommand(program, 'retry <run>', 'resume a run that failed or is waiting for a person')
    .option('--latest', "take the scripts and pipeline files from the branch's tip")
    .option('--wait', 'wait for the run, and exit with 1 unless it succeeds')
    .example('42 --latest')
    .action(async (run, options) => (await remote()).resume('retry', run, options));

  resultCommand(program, 'skip <run>', 'skip the step that failed or is waiting, and let the run go on')
    .option('--wait', 'wait for the run, and exit with 1 unless it succeeds')
    .example('42')
    .action(async (run, options) => (await remote()).resume('skip', run, options));

  resultCommand(program, 'cancel <run>', 'end a run for good, and its script if one is running')
    .example('42')
    .action(async (run, options) => (await remote()).cancel(run, options));

  resultCommand(program, 'audit [project]', 'list who promoted, retried, skipped and cancelled what, newest first')
    .option('--limit <count>', 'how many to list', count, 20)
    .example('agent')
    .action(async (project, options) => (await remote()).audit(project, options));

  addSendEvent(program.command('send-event'));
  // Its first name, which scripts still use. It reads as if it published a package.
  addSendEvent(program.command('publish', { hidden: true }));
}

function addSendEvent(command: Command): void {
  command
    .arguments('<name> [variables...]')
    .description('send an event of your own to its subscribers, with variables given as name=value')
    .option('--json', 'print the result as JSON')
    .option('--key <key>', 'sending the same name and key again changes nothing')
    .example('deployed region=eu --key 42')
    .action(async (name, variables, options) => {
      const verb = command.name() === 'publish' ? 'Published' : 'Sent';
      await (await remote()).sendEvent(name, variables, options, verb);
    });
}
