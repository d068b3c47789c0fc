import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { messageOf } from '../../lib/faults.ts';
import { withoutEndSlashes } from '../../lib/text.ts';
import { isPlainPath } from '../secrets-schema.ts';
import { type Environment, type Meanings, parseEnvironment, SettingsError } from './environment.ts';

export type VaultCredentials = { token: string } | { roleId: string; secretId: string | undefined };

export interface VaultSettings {
  address: string;
  credentials: VaultCredentials;
  namespace: string | undefined;
  /** As PEM. */
  certificateAuthority: string | undefined;
  mounts: { appRole: string; dynamic: string; static: string };
}

export const VAULT_IS_OFF =
  'Vault is not set up. Set VAULT_ADDR, and VAULT_TOKEN or VAULT_ROLE_ID and VAULT_SECRET_ID.';

const mount = (fallback: string): z.ZodType<string> =>
  z
    .string()
    .transform((path) => path.replace(/^\/|\/$/g, ''))
    .refine(isPlainPath, `must be a path such as ${fallback}`)
    .default(fallback);

// A value that was read from a file often ends in a line break.
const trimmed = z.string().trim().optional();

export const vaultKeys = {
  VAULT_ADDR: z.url({ protocol: /^https?$/, error: 'must be a URL such as https://vault.example.com:8200' }).optional(),
  VAULT_TOKEN: trimmed,
  VAULT_ROLE_ID: trimmed,
  VAULT_SECRET_ID: trimmed,
  VAULT_NAMESPACE: trimmed,
  VAULT_CACERT: z.string().optional(),
  VAULT_APPROLE_MOUNT: mount('approle'),
  VAULT_DYNAMIC_MOUNT: mount('account/dynamic'),
  VAULT_STATIC_MOUNT: mount('account/static'),
};

export const vaultMeanings: Meanings = [
  ['VAULT_ADDR', 'Vault or OpenBao, for [secrets](../how-to/use-vault-secrets.md)'],
  ['VAULT_TOKEN VAULT_ROLE_ID VAULT_SECRET_ID', 'A token, which wins, or an AppRole. The login is kept renewed'],
  ['VAULT_NAMESPACE', 'The namespace of all paths'],
  ['VAULT_CACERT', "The PEM file that Vault's certificate is checked against", "Node's authorities"],
  ['VAULT_APPROLE_MOUNT', 'Where the AppRole method is, below `auth/`'],
  ['VAULT_DYNAMIC_MOUNT VAULT_STATIC_MOUNT', 'Where [accounts](../how-to/use-vault-secrets.md#accounts) are'],
];

/** Reads no other setting, so a build agent need have no others. Nothing without an address and a way to sign in. */
export function readVaultSettings(environment: Environment): VaultSettings | undefined {
  const data = parseEnvironment(z.object(vaultKeys), environment);
  const { VAULT_ADDR, VAULT_TOKEN: token, VAULT_ROLE_ID: roleId, VAULT_SECRET_ID: secretId } = data;
  const credentials = token ? { token } : roleId && { roleId, secretId };
  if (!VAULT_ADDR || !credentials) return undefined;
  return {
    address: withoutEndSlashes(VAULT_ADDR),
    credentials,
    namespace: data.VAULT_NAMESPACE,
    certificateAuthority: data.VAULT_CACERT && readCertificate(data.VAULT_CACERT),
    mounts: { appRole: data.VAULT_APPROLE_MOUNT, dynamic: data.VAULT_DYNAMIC_MOUNT, static: data.VAULT_STATIC_MOUNT },
  };
}

function readCertificate(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    throw new SettingsError(
      `VAULT_CACERT names ${file}, which cannot be read (${messageOf(error)}). Correct the path.`,
    );
  }
}
