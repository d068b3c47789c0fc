import type { Command } from './command.ts';
import { count, resultCommand } from './parts.ts';

const channels = (): Promise<typeof import('../remote/channels.ts')> => import('../remote/channels.ts');

const COMPONENT = ['--component <name>', 'the component, if several could be meant'] as const;

export function addChannelCommands(program: Command): void {
  resultCommand(
    program,
    'cut <project>',
    'have the server release whatever is pending, missed merges too, and wait for the result',
  )
    .option('--reason <text>', 'why, for the audit')
    .option('--no-wait', 'return once the request is accepted')
    .example('agent')
    .action(async (project, options) => (await import('../remote/cut.ts')).cut(project, options));

  resultCommand(
    program,
    'promote <project> [what...]',
    'move a VERSION or a TAG to stable, a CHANNEL on, or "[VERSION] to CHANNEL"',
  )
    .option(...COMPONENT)
    .option('--to <channel>', 'the same as "to CHANNEL"')
    .option('--force', 'override the checks that fail, but no approval or freeze')
    .option('--reason <text>', 'why, for the history')
    .option('--wait', 'wait for the runs, and exit with 1 unless they succeed, or if it awaits approval')
    .example('agent 1.2.3', 'agent 1.2.3 to current --wait', 'agent current --reason "Passed the soak test"')
    .action(async (project, words, options) => (await channels()).promote(project, words, options));

  resultCommand(program, 'reject <request>', 'drop a promotion that awaits approval')
    .option('--reason <text>', 'why, for whoever asked')
    .example('5')
    .action(async (request, options) => (await channels()).reject(request, options));

  resultCommand(program, 'rollback <project> [channel]', 'give a channel its previous version; stable by default')
    .option('--component <name>', 'the component, or the tag that is to leave')
    .option('--reason <text>', 'why, for the history')
    .option('--wait', 'wait for the runs, and exit with 1 unless they succeed')
    .example('agent', 'agent current --reason "Crashes at start"')
    .action(async (project, channel, options) => (await channels()).rollback(project, channel, options));

  resultCommand(program, 'freeze <project> [channel]', 'refuse every promotion to a channel; stable by default')
    .option('--component <name>', 'only for this component')
    .option('--reason <text>', 'why, for those who are refused')
    .example('agent --reason Holidays')
    .action(async (project, channel, options) => (await channels()).lock('freeze', project, channel, options));

  resultCommand(program, 'unfreeze <project> [channel]', "lift a channel's freeze, or else the hold after a rollback")
    .option('--hold', 'lift the hold, and leave a freeze')
    .option(...COMPONENT)
    .option('--reason <text>', 'why, for the audit')
    .example('agent')
    .action(async (project, channel, options) => (await channels()).lock('unfreeze', project, channel, options));

  resultCommand(program, 'history <project> [channel]', 'list the moves of its channels, newest first')
    .option('--component <name>', 'only those of this component')
    .option('--limit <count>', 'how many to list', count, 20)
    .example('agent stable')
    .action(async (project, channel, options) => (await channels()).history(project, channel, options));

  resultCommand(
    program,
    'find <project> <text...>',
    'say which version and channels have a pull request, title, commit or version',
  )
    .option('--component <name>', 'only the releases of this component')
    .option('--limit <count>', 'how many releases to list, up to 200', count, 20)
    .example('agent 36', "agent '#36'", 'agent memory leak')
    .action(async (project, words, options) => (await import('../remote/find.ts')).find(project, words, options));

  resultCommand(
    program,
    'diff <project> [what...]',
    'show what promoting a CHANNEL or a VERSION [to CHANNEL] would bring',
  )
    .option(...COMPONENT)
    .example('agent current')
    .action(async (project, words, options) => (await channels()).diff(project, words, options));
}
