import { readFileSync } from 'node:fs';
import { installed } from '../../config/settings/installation.ts';
import { addArtifactCommands } from './commands/artifacts.ts';
import { addBuildCommands } from './commands/builds.ts';
import { addChannelCommands } from './commands/channels.ts';
import { Command } from './commands/command.ts';
import { addPackageCommands } from './commands/packages.ts';
import { addBuildkiteCommands, addPipelineCommands, addServiceCommands } from './commands/pipelines.ts';
import { addReleaseCommands, addSetupCommands } from './commands/repository.ts';
import { addRunCommands } from './commands/runs.ts';
import { addServerCommands } from './commands/server.ts';
import { addVaultCommands } from './commands/vault-util.ts';

export type Demo = (options: { once?: boolean; repo?: string }) => Promise<void>;

/**
 * Every command and its options. Each loads its own code when it is called, so that --help and the small commands
 * start quickly. The demo is passed in, since it stands above the app.
 */
export function createProgram(demo: Demo): Command {
  const { version } = JSON.parse(readFileSync(installed('package.json'), 'utf8')) as { version: string };
  const program = new Command('expeditor')
    .description('A self-hosted release bot: merged pull requests become versions, changelog lines and tags.')
    .version(version)
    .enablePositionalOptions()
    .showHelpAfterError('Run it with --help to see what it takes.')
    .showSuggestionAfterError(false)
    // With their arguments, the names would leave no room for the descriptions on a narrow terminal.
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .example('init', 'plan --title "Fix a bug"', 'release --dry-run', 'promote agent 1.2.3', 'promote --help')
    .exitOverride();

  program.commandsGroup('Try it and set it up:');
  program
    .command('demo')
    .description('take a tour against local stand-ins for GitHub and Slack, with no account or network')
    .option('--once', 'exit after the tour; otherwise its server stays up to be explored')
    .option(
      '--repo <path>',
      "give the tour on a copy of this repository's branch and tags; its config's scripts really run",
    )
    .example('--once', '--repo .')
    .action(demo);
  addSetupCommands(program);

  program.commandsGroup('Release with no server:');
  addReleaseCommands(program);

  program.commandsGroup('Run the server:');
  addServerCommands(program);

  program.commandsGroup('Release and promote through the server:');
  addChannelCommands(program);

  program.commandsGroup("Follow and fix the server's runs:");
  addRunCommands(program);

  program.commandsGroup("Work with the server's builds and artifacts:");
  addBuildCommands(program);
  addArtifactCommands(program);

  program.commandsGroup('Run pipelines and build packages here:');
  addPipelineCommands(program);
  addServiceCommands(program);
  addPackageCommands(program);

  program.commandsGroup('Call from a build job:');
  addBuildkiteCommands(program);
  addVaultCommands(program);

  return program.commandsGroup('Get help:').helpCommand('help [command]', "show a command's flags and examples");
}
