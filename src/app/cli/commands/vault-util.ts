import { Option } from 'commander';
import type { Command } from './command.ts';

export function addVaultCommands(program: Command): void {
  const vaultUtil = program.command('vault-util').description("get a job's secrets from Vault, on a build agent");

  shellCommand(vaultUtil, 'fetch-secret-env', 'print the variables that VAULT_UTIL_SECRETS describes')
    .example('--mask buildkite')
    .action(async (options) => (await import('../vault-util.ts')).fetchSecretEnv(options));

  shellCommand(vaultUtil, 'configure-accounts', 'set aws and git up for the accounts in VAULT_UTIL_ACCOUNTS')
    .option('--directory <path>', 'write the files here, not into the home, and print the variables that name them')
    .example('')
    .action(async (options) => (await import('../vault-util.ts')).configureAccounts(options));
}

function shellCommand(vaultUtil: Command, name: string, description: string): Command {
  return vaultUtil
    .command(name)
    .description(description)
    .addOption(new Option('--format <shell>', 'the shell to quote for').choices(['sh', 'ps1', 'batch']).default('sh'))
    .addOption(new Option('--mask <ci>', "keep the secrets out of this CI's log").choices(['buildkite', 'github']));
}
