import { uploadMeanings } from '../../build/app/cli/artifact/publish.js';
import { jobMeanings, jobSchema } from '../../build/app/cli/release/settings.js';
import { backupMeanings } from '../../build/app/cli/server/backup-credentials.js';
import { buildkiteMeanings } from '../../build/config/settings/buildkite-settings.js';
import { gitSigningMeanings } from '../../build/config/settings/git-signing.js';
import { packageKeyMeanings } from '../../build/config/settings/package-signing.js';
import { proxyMeanings } from '../../build/config/settings/proxy-settings.js';
import { REGISTRY_KINDS, registryMeanings } from '../../build/config/settings/registry-settings.js';
import { repositoryKeyMeanings } from '../../build/config/settings/repository-key.js';
import { retentionMeanings } from '../../build/config/settings/retention-settings.js';
import { connectionMeanings, serverMeanings, settingsSchema } from '../../build/config/settings/settings.js';
import { storeMeanings } from '../../build/config/settings/store-settings.js';
import { vaultMeanings } from '../../build/config/settings/vault-settings.js';
import { progressMeanings } from '../../build/lib/progress.js';
import { cacheMeanings, expirySchema } from '../../build/packaging/cache/cache.js';
import { code, codes, generatedFrom, table } from './markdown.js';

const SCHEMAS = { ...jobSchema.shape, ...expirySchema.shape, ...settingsSchema.shape };

export function settingsPage() {
  const sharedWithJobs = Object.keys(jobSchema.shape).filter((name) => name in settingsSchema.shape);
  return `${generatedFrom('the meanings beside each schema')}

# Settings

Settings are environment variables. They are also read from \`.env\` in the current directory, and then from what
[set-up has stored](../getting-started/run-the-server.md). An empty value counts as unset. A service whose settings are
absent is off, and a wrong value ends the command with status 2.

Where a setting has a twin that ends in \`_PATH\`, that one names a file with the value. A private key may be given as it
is, on one line with \`\\n\`, or in base64. A retention of \`0\` days is for ever.

## The server

${settingsTable(serverMeanings, proxyMeanings)}

Git and scripts get the host's \`PATH\`, the proxy variables, \`SSL_CERT_FILE\`, \`SSL_CERT_DIR\`, \`GIT_SSL_CAINFO\` and
\`NODE_EXTRA_CA_CERTS\`. The server ignores the host's git configuration.

## GitHub, Slack, Buildkite and Vault

${settingsTable(connectionMeanings, buildkiteMeanings, vaultMeanings)}

## Storage and signing

${settingsTable(storeMeanings, retentionMeanings, gitSigningMeanings, repositoryKeyMeanings)}

## Registries

The server uses these credentials only for names that the [policy file](policy.md) grants under \`publishes\`.

${table(['For', 'Address, and its default', 'Credentials'], Object.entries(REGISTRY_KINDS).map(registryRow))}

## CI jobs and the command line

\`expeditor release\` also reads the settings of Vault and the registries, and ${codes(sharedWithJobs)}.

${settingsTable(jobMeanings, uploadMeanings, backupMeanings, packageKeyMeanings, cacheMeanings, progressMeanings)}
`;
}

function settingsTable(...meanings) {
  const rows = meanings.flat().map(([written, meaning, fallback]) => {
    const names = written.split(' ');
    return [codes(names), fallback ?? codes(names.flatMap(defaultOf)), meaning];
  });
  return table(['Setting', 'Default', 'Meaning'], rows);
}

function defaultOf(name) {
  const value = SCHEMAS[name]?.parse(undefined) ?? '';
  return value === '' ? [] : value;
}

function registryRow([name, { address, usualAddress, user, secret }]) {
  const credentials = [...(user ? [code(user)] : []), secret.map(code).join(' or ')];
  return [registryMeanings[name], codes([address, usualAddress].filter(Boolean)), credentials.join(', ')];
}
