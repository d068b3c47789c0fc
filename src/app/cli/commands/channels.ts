import type { Command } from './command.ts';
import { count, resultCommand } from './parts.ts';

const channels = (): Promise<typeof import('../remote/channels.ts')> => import('../remote/channels.ts');

const COMPONENT = ['--component <name>', 'the component, in a monorepo'] as const;

export function addChannelCommands(program: Command): void {
  resultCommand(
    program,
    'cut <project>',
    'have the server release whatever is pending, missed merges too, and wait for the result',
  )
    .option('--reason <text>', 'the reason, for the audit log')
    .option('--no-wait', 'return once the request is accepted')
    .example('agent')
    .action(async (project, options) => (await import('../remote/cut.ts')).cut(project, options));

  resultCommand(
    program,
    'promote <project> [what...]',
    'promote a version or tag to stable, or the version in a channel to the next channel',
  )
    .option(...COMPONENT)
    .option('--to <channel>', 'the channel to promote to; the words "to CHANNEL" do the same')
    .option('--force', 'override the checks that fail, but no approval or freeze')
    .option('--reason <text>', 'the reason, for the history')
    .option('--wait', 'wait for the runs, and exit with 1 unless they succeed, or if it awaits approval')
    .example('agent 1.2.3', 'agent 1.2.3 to current --wait', 'agent current --reason "Passed the soak test"')
    .action(async (project, words, options) => (await channels()).promote(project, words, options));

  resultCommand(program, 'reject <request>', 'drop a promotion that awaits approval')
    .option('--reason <text>', 'the reason, shown to the requester')
    .example('5')
    .action(async (request, options) => (await channels()).reject(request, options));

  resultCommand(program, 'rollback <project> [channel]', 'give a channel its previous version; stable by default')
    .option('--component <name>', 'the component, or the tag of the release to take back')
    .option('--reason <text>', 'the reason, for the history')
    .option('--wait', 'wait for the runs, and exit with 1 unless they succeed')
    .example('agent', 'agent current --reason "Crashes at start"')
    .action(async (project, channel, options) => (await channels()).rollback(project, channel, options));

  resultCommand(program, 'freeze <project> [channel]', 'refuse every promotion to a channel; stable by default')
    .option('--component <name>', 'only for this component')
    .option('--reason <text>', 'the reason, shown with each refusal')
    .example('agent --reason Holidays')
    .action(async (project, channel, options) => (await channels()).lock('freeze', project, channel, options));

  resultCommand(
    program,
    'unfreeze <project> [channel]',
    "lift a channel's freeze or, if it has none, the hold after a rollback",
  )
    .option('--hold', 'lift the hold, and leave a freeze')
    .option(...COMPONENT)
    .option('--reason <text>', 'the reason, for the audit log')
    .example('agent')
    .action(async (project, channel, options) => (await channels()).lock('unfreeze', project, channel, options));

  resultCommand(program, 'history <project> [channel]', 'list the promotions and rollbacks of a project, newest first')
    .option('--component <name>', 'only those of this component')
    .option('--limit <count>', 'how many to list', count, 20)
    .example('agent stable')
    .action(async (project, channel, options) => (await channels()).history(project, channel, options));

  resultCommand(
    program,
    'find <project> <text...>',
    'find the release that holds a pull request, title or commit, and its channels',
  )
    .option('--component <name>', 'only the releases of this component')
    .option('--limit <count>', 'how many releases to list, up to 200', count, 20)
    .example('agent 36', "agent '#36'", 'agent memory leak')
    .action(async (project, words, options) => (await import('../remote/find.ts')).find(project, words, options));

  resultCommand(
    program,
    'diff <project> [what...]',
    'list the changes that promoting a version or a channel would ship',
  )
    .option(...COMPONENT)
    .example('agent current')
    .action(async (project, words, options) => (await channels()).diff(project, words, options));
}
