import { Option } from 'commander';
import type { Command } from './command.ts';
import { resultCommand } from './parts.ts';

export function addServerCommands(program: Command): void {
  program
    .command('serve')
    .description('run the server')
    .addOption(new Option('--role <role>', 'the part to run').choices(['all', 'app', 'worker']).default('all'))
    .example('', '--role worker')
    .action(async (options) => (await import('../server/serve.ts')).serve(options));

  resultCommand(program, 'doctor', "check each service that the server's settings name, and say how to fix it")
    .example('')
    .action(async (options) => (await import('../server/doctor.ts')).doctor(options));

  resultCommand(program, 'backup <file>', 'write the database to a file, whether or not the server runs')
    .option(
      '--with-credentials',
      "include the App's and Slack's credentials and the token, encrypted with EXPEDITOR_BACKUP_PASSPHRASE",
    )
    .example('expeditor.gz')
    .action(async (file, options) => (await import('../server/backup.ts')).backup(file, options));

  resultCommand(program, 'restore <file>', 'replace the database with a backup, while the server is stopped')
    .option('--with-credentials', "also restore the backup's credentials, with EXPEDITOR_BACKUP_PASSPHRASE")
    .example('expeditor.gz')
    .action(async (file, options) => (await import('../server/backup.ts')).restore(file, options));
}
