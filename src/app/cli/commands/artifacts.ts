import type { Command } from './command.ts';
import { count, resultCommand } from './parts.ts';

const manage = (): Promise<typeof import('../artifact/manage.ts')> => import('../artifact/manage.ts');
const keys = (): Promise<typeof import('../artifact/keys.ts')> => import('../artifact/keys.ts');

export function addArtifactCommands(program: Command): void {
  const artifact = program.command('artifact').description("work with the server's artifact store");

  resultCommand(artifact, 'publish <files...>', 'upload files; options default to the values in FILE.metadata.json')
    .option('--product <name>', "the product; by default the config's product_key")
    .option('--component <name>', "the component; by default the build's, or the one that has the version")
    .option('--release <version>', "the version; by default the build's")
    .option('--platform <name>', 'the platform, such as ubuntu or el; by default any')
    .option('--platform-version <version>', 'the oldest platform version that the files run on; by default any')
    .option('--arch <name>', 'the architecture; by default any')
    .option('--project <project>', 'the project, if you use the admin token')
    .example('pkg/agent.deb --release 1.2.3')
    .action(async (files, options) => (await import('../artifact/publish.ts')).publish(files, options));

  resultCommand(artifact, 'list [project]', 'list artifacts of every kind, newest first')
    .option('--component <name>', 'only those of this component')
    .option('--release <version>', 'only those of this version')
    .option('--channel <name>', 'only those in this channel')
    .option('--limit <count>', 'how many to list', count, 50)
    .example('agent --channel stable')
    .action(async (project, options) => (await manage()).list(project, options));

  const token = artifact.command('token').description("manage the tokens that give access to one project's files");

  resultCommand(token, 'create <project>', 'print a new token')
    .option('--download-only', 'make a token that cannot publish')
    .option('--label <text>', 'what it is for')
    .option('--days <count>', 'how long it lasts; by default until it is revoked', count)
    .example('agent --download-only')
    .action(async (project, options) => (await manage()).createToken(project, options));

  resultCommand(token, 'list [project]', 'list the valid tokens')
    .example('agent')
    .action(async (project, options) => (await manage()).listTokens(project, options));

  resultCommand(token, 'revoke', 'revoke a token')
    .argument('<id>', 'its number', count)
    .example('3')
    .action(async (id, options) => (await manage()).revokeToken(id, options));

  const key = artifact.command('key').description('manage the keys that sign the apt and yum repositories');

  resultCommand(key, 'list', 'list the keys, oldest first')
    .example('')
    .action(async (options) => (await keys()).list(options));

  resultCommand(key, 'rotate', 'add a signing key; the earlier ones sign too until you retire them')
    .example('')
    .action(async (options) => (await keys()).rotate(options));

  resultCommand(key, 'retire <fingerprint>', 'stop signing with a key')
    .example('"$OLD_FINGERPRINT"')
    .action(async (fingerprint, options) => (await keys()).retire(fingerprint, options));
}
