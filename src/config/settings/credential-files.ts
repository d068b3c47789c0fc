import { randomBytes } from 'node:crypto';
import { link, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ensureDataDirectory } from './data-directory.ts';
import { SettingsError } from './environment.ts';

/** Every secret that a server keeps in its data directory. A name here is all that a backup needs to include one. */
export const CREDENTIAL_FILES = ['credentials.env', 'token'] as const;

export type CredentialFile = (typeof CREDENTIAL_FILES)[number];

export interface Credential {
  name: CredentialFile;
  bytes: Buffer;
}

export function credentialPath(dataDir: string, name: CredentialFile): string {
  return join(dataDir, name);
}

/** Those that the data directory has. */
export async function readCredentials(dataDir: string): Promise<Credential[]> {
  const found: Credential[] = [];
  for (const name of CREDENTIAL_FILES) {
    const bytes = await readIfThere(credentialPath(dataDir, name));
    if (bytes) found.push({ name, bytes });
  }
  return found;
}

/** A file with other contents may be the only copy of a newer key, so it is kept beside. Returns where. */
export async function writeCredential(dataDir: string, { name, bytes }: Credential): Promise<string | undefined> {
  const path = credentialPath(dataDir, name);
  const present = await readIfThere(path);
  if (present?.equals(bytes)) return undefined;
  const suffix = randomBytes(4).toString('hex');
  const [draft, kept] = [`${path}.${suffix}.part`, present && `${path}.replaced-${suffix}`];
  await ensureDataDirectory(dataDir);
  try {
    await writeFile(draft, bytes, { mode: 0o600, flush: true });
    if (kept) await link(path, kept);
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
  return kept;
}

function readIfThere(path: string): Promise<Buffer | undefined> {
  return readFile(path).catch(({ code }: NodeJS.ErrnoException) => {
    if (code === 'ENOENT') return undefined;
    throw new SettingsError(`${path} cannot be read (${code}). Run this as the user that the server runs as.`);
  });
}
