import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../../config/settings/environment.ts';
import { readVaultSettings } from '../../config/settings/vault-settings.ts';
import type { Sources } from './lookup.ts';
import { resolveSecrets } from './resolve.ts';
import type { ResolveSecrets } from './types.ts';
import { Vault } from './vault.ts';

/** Vault as whoever runs the command is signed in to it. No policy file applies. */
export function ownSources(environment: Environment): Sources {
  const VAULT_TOKEN = environment.VAULT_TOKEN || (environment.VAULT_ROLE_ID ? undefined : savedToken());
  const settings = readVaultSettings({ ...environment, VAULT_TOKEN });
  const gitOrigin = environment.GITHUB_SERVER_URL?.replace(/\/$/, '') || 'https://github.com';
  return { vault: settings && new Vault(settings), gitOrigin };
}

/** For a build at a person's own machine. Vault's settings are read when a job first asks for something. */
export function ownSecrets(environment: Environment, organization?: string): ResolveSecrets {
  let sources: Sources | undefined;
  return async (request) => {
    sources ??= { ...ownSources(environment), organization };
    const resolved = await resolveSecrets(sources, request);
    if (resolved.masked.length > 0) sources.vault?.login.keepAlive();
    return resolved;
  };
}

/** Where `vault login` leaves it. */
function savedToken(): string | undefined {
  try {
    return readFileSync(join(homedir(), '.vault-token'), 'utf8');
  } catch {
    return undefined;
  }
}
