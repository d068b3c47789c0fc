import { randomBytes } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { credentialPath } from './credential-files.ts';
import { ensureDataDirectory } from './data-directory.ts';

export function adminTokenPath(dataDir: string): string {
  return credentialPath(dataDir, 'token');
}

export async function readAdminToken(dataDir: string): Promise<string | undefined> {
  const written = await readFile(adminTokenPath(dataDir), 'utf8').catch(() => '');
  return written.trim() || undefined;
}

/** The token that serves when EXPEDITOR_TOKEN is unset. Servers that start together agree on one. */
export async function ensureAdminToken(dataDir: string): Promise<string> {
  const existing = await readAdminToken(dataDir);
  if (existing) return existing;
  const path = adminTokenPath(dataDir);
  const draft = `${path}.${randomBytes(4).toString('hex')}`;
  await ensureDataDirectory(dataDir);
  await writeFile(draft, `${randomBytes(32).toString('base64url')}\n`, { mode: 0o600, flush: true });
  // Unlike a rename, a link never replaces the token of a server that got there first.
  await link(draft, path).catch(() => undefined);
  await rm(draft);
  const token = await readAdminToken(dataDir);
  if (!token) throw new Error(`${path} holds no token. Delete the file, or set EXPEDITOR_TOKEN.`);
  return token;
}
