import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { installed } from '../../config/settings/installation.ts';
import { addArtifactCommands } from './commands/artifacts.ts';
import { addBuildCommands } from './commands/builds.ts';
import { addChannelCommands } from './commands/channels.ts';
import { addPackageCommands } from './commands/packages.ts';
import { addPipelineCommands, addServiceCommands } from './commands/pipelines.ts';
import { addRepositoryCommands } from './commands/repository.ts';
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
    .exitOverride();
  program
    .command('demo')
    .description('see the whole job against local stand-ins, with no account and no network')
    .option('--once', 'exit after the tour')
    .option('--repo <path>', 'give the tour on a copy of this repository')
    .action(demo);
  addServerCommands(program);
  addRepositoryCommands(program);
  addRunCommands(program);
  addChannelCommands(program);
  addArtifactCommands(program);
  addBuildCommands(program);
  addPipelineCommands(program);
  addServiceCommands(program);
  addPackageCommands(program);
  addVaultCommands(program);
  return program;
}
