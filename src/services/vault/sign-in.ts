import { HttpRefusal, LastingFault } from '../../lib/faults.ts';
import type { Access } from './access.ts';
import type { Cleanups } from './cleanups.ts';
import type { Vault } from './vault.ts';

const DEFAULT_LIFE_MS = 3_600_000;
const MARGIN_MS = 60_000;

/** A token with the project's policies alone. If the server dies before it can revoke it, it ends soon after the job. */
export async function createJobToken(
  vault: Vault,
  cleanups: Cleanups,
  { project, vaultPolicies }: Access,
  timeoutMs = DEFAULT_LIFE_MS,
): Promise<string> {
  const ttl = `${Math.ceil((timeoutMs + MARGIN_MS) / 1000)}s`;
  const { auth } = await vault
    .write('auth/token/create', {
      policies: vaultPolicies,
      ttl,
      explicit_max_ttl: ttl,
      renewable: false,
      display_name: 'expeditor',
      meta: { project },
    })
    .catch((error: unknown) => {
      if (!(error instanceof HttpRefusal)) throw error;
      throw new LastingFault(`${error.message} The server's own login needs ${vaultPolicies.join(', ')} too.`);
    });
  if (!auth) throw new LastingFault('Vault made no token. Check VAULT_ADDR.');
  const token = auth.client_token;
  // Only a token with the default policy may revoke itself.
  cleanups.add('VAULT_TOKEN', () =>
    vault.send('auth/token/revoke-self', token, {}).catch(() => vault.write('auth/token/revoke', { token })),
  );
  return token;
}
