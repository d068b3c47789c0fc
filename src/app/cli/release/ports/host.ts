import { join } from 'node:path';
import { readVaultSettings } from '../../../../config/settings/vault-settings.ts';
import type { ScriptHost } from '../../../../engine/scripts/host.ts';
import { LastingFault } from '../../../../lib/faults.ts';
import { ownerOf } from '../../../../release/workloads/events.ts';
import { userEnvironment } from '../../../../services/git/command.ts';
import { withRetries } from '../../../../services/retries.ts';
import { noSandbox } from '../../../../services/scripts/sandbox.ts';
import type { ResolveSecrets } from '../../../../services/vault/types.ts';
import { gitSettings, headersOf } from '../git/origin.ts';
import type { Job } from '../job.ts';
import type { JobSettings } from '../settings.ts';
import type { Workplace } from './workplace.ts';

/**
 * What is masked in output and in committed files. A short value is not, since a test database's password is often
 * `postgres`, and masking that would rewrite every manifest that names the library.
 */
const SECRET_NAME = /(?:TOKEN|SECRET|PASSWORD|PASSPHRASE|_KEY)$/i;
const SHORTEST_SECRET = 20;

/** A job belongs to its repository, so a script gets no sandbox, and all of the job's environment. */
export function jobHost(job: Job, workplace: Workplace): ScriptHost {
  const { branch, settings, tree, origin, github } = job;
  return {
    git: branch,
    sandbox: noSandbox,
    directory: join(workplace.directory, 'work'),
    timeoutMs: settings.EXPEDITOR_SCRIPT_TIMEOUT_SECONDS * 1000,
    containers: true,
    resolveSecrets: jobSecrets(job),
    async environment({ identity }, log) {
      // The script's checkout is not the job's, so it needs to be told how that one signs in.
      const ownHeaders = process.env.GIT_CONFIG_COUNT ? [] : headersOf(tree);
      const credentials = [...ownHeaders, ...origin.credentials];
      const variables = userEnvironment();
      const secrets = Object.entries(variables).flatMap(([name, value]) => (SECRET_NAME.test(name) ? value : []));
      for (const secret of [...secrets, ...credentials.map(([, header]) => header.split(' ').at(-1) ?? '')]) {
        if (secret.length >= SHORTEST_SECRET) log.addSecret(secret);
      }
      const git = gitSettings([...credentials, ['user.name', identity.name], ['user.email', identity.email]]);
      return { ...variables, ...git, EXPEDITOR_WORK_TREE: tree.root };
    },
    readFile: (fullName, ref, path) => github.readFile(fullName, ref, path),
    postToSlack: (channel, text) => postToSlack(settings, channel, text),
    logSize: async () => 0,
  };
}

/** The job's own Vault login is the only boundary. There is no policy file. */
function jobSecrets({ settings, repository, options }: Job): ResolveSecrets {
  return async (request) => {
    const { secrets, accounts = [] } = request;
    if (typeof secrets !== 'object' && accounts.length === 0)
      return { environment: {}, masked: [], revoke: async () => [] };
    if (!options.push) throw new LastingFault('Its secrets are in Vault, which --no-push does not reach.');
    const [{ Vault }, { resolveSecrets }] = await Promise.all([
      import('../../../../services/vault/vault.ts'),
      import('../../../../services/vault/resolve.ts'),
    ]);
    const vaultSettings = readVaultSettings(settings.environment);
    const vault = vaultSettings && new Vault(vaultSettings);
    const sources = {
      vault,
      organization: ownerOf(repository.fullName),
      gitOrigin: new URL(repository.htmlUrl).origin,
    };
    return resolveSecrets(sources, request);
  };
}

async function postToSlack(settings: JobSettings, channel: string, text: string): Promise<void> {
  const { SLACK_BOT_TOKEN: botToken, SLACK_API_URL: apiUrl } = settings;
  if (!botToken) throw new LastingFault('Slack is not set up in this job. Set SLACK_BOT_TOKEN.');
  const { Slack } = await import('../../../../services/slack/client.ts');
  await withRetries(() => new Slack({ botToken, apiUrl }).post(channel, text));
}
