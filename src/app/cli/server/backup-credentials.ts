import { existsSync, readFileSync } from 'node:fs';
import {
  CREDENTIAL_FILES,
  type Credential,
  type CredentialFile,
  credentialPath,
  writeCredential,
} from '../../../config/settings/credential-files.ts';
import { credentialsInEffect, settingsIn } from '../../../config/settings/credentials-in-effect.ts';
import { type Meanings, readEnvironment, SettingsError } from '../../../config/settings/environment.ts';
import { messageOf } from '../../../lib/faults.ts';
import { openCredentials, sealCredentials } from '../../../store/backup/credentials.ts';
import type { Header } from '../../../store/backup/format.ts';

// What `--with-credentials` adds to a backup and to a restore.

const PASSPHRASE = 'EXPEDITOR_BACKUP_PASSPHRASE';
const SHORTEST_PASSPHRASE = 12;

export const backupMeanings: Meanings = [
  [
    'EXPEDITOR_BACKUP_PASSPHRASE EXPEDITOR_BACKUP_PASSPHRASE_PATH',
    'Encrypts the [credentials in a backup](../how-to/back-up.md), for `backup` and `restore`',
  ],
];

export function credentialsIn(dataDir: string): CredentialFile[] {
  return CREDENTIAL_FILES.filter((name) => existsSync(credentialPath(dataDir, name)));
}

export async function sealCredentialsInEffect(
  dataDir: string,
): Promise<{ names: CredentialFile[]; settings: string[]; sealed: string }> {
  const passphrase = readPassphrase();
  if (passphrase.length < SHORTEST_PASSPHRASE)
    throw new SettingsError(`The passphrase is too short. Choose one of ${SHORTEST_PASSPHRASE} characters or more.`);
  const credentials = await credentialsInEffect(dataDir, readEnvironment());
  if (credentials.length === 0) {
    throw new SettingsError(
      `${dataDir} holds no credentials, and neither does the environment or .env. Run this on the server's machine, with its settings.`,
    );
  }
  return {
    names: credentials.map(({ name }) => name),
    settings: settingsIn(credentials),
    sealed: sealCredentials(credentials, passphrase),
  };
}

/** A shell or a cron job often lacks the server's environment, and nobody should find that out at a restore. */
export function warnOfMissingApp(settings: string[]): void {
  const missing = ['APP_ID', 'PRIVATE_KEY'].filter((name) => !settings.includes(name));
  if (missing.length === 0) return;
  console.error(
    `The backup cannot bring the GitHub App back: it lacks ${missing.join(' and ')}. Back up with the server's environment or .env.`,
  );
}

export function openCredentialsOf({ credentials }: Header, file: string): Credential[] {
  if (credentials) return openCredentials(credentials, readPassphrase());
  throw new SettingsError(`${file} holds no credentials. Restore it without --with-credentials.`);
}

/** Returns where the files that it has replaced are kept. */
export async function restoreCredentials(dataDir: string, credentials: Credential[]): Promise<string[]> {
  try {
    const kept = await Promise.all(credentials.map((credential) => writeCredential(dataDir, credential)));
    return kept.filter((path) => path !== undefined);
  } catch (cause) {
    const remedy = `Check that ${dataDir} can be written to, and restore again.`;
    throw new Error(`The database is restored, but not its credentials: ${messageOf(cause)} ${remedy}`, { cause });
  }
}

/** No option takes it, since every user of a machine can read a command's arguments. */
function readPassphrase(): string {
  const { [PASSPHRASE]: given, [`${PASSPHRASE}_PATH`]: path } = readEnvironment();
  if (given) return given;
  if (!path) throw new SettingsError(`--with-credentials needs a passphrase. Set ${PASSPHRASE} or ${PASSPHRASE}_PATH.`);
  try {
    return readFileSync(path, 'utf8').replace(/\r?\n$/, '');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new SettingsError(`${PASSPHRASE}_PATH cannot be read (${code}). Name a file that holds the passphrase.`);
  }
}
