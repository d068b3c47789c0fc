import { readFileSync } from 'node:fs';
import { messageOf } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';
import { type Environment, type Meanings, SettingsError, withoutEmpty } from './environment.ts';
import { armoured } from './git-signing.ts';

export const PACKAGE_KEY_SETTINGS = [
  'EXPEDITOR_PACKAGE_KEY',
  'EXPEDITOR_PACKAGE_KEY_PATH',
  'EXPEDITOR_PACKAGE_KEY_PASSPHRASE',
];

export const packageKeyMeanings: Meanings = [
  [
    'EXPEDITOR_PACKAGE_KEY EXPEDITOR_PACKAGE_KEY_PATH EXPEDITOR_PACKAGE_KEY_PASSPHRASE',
    'The OpenPGP private key with which `package build` [signs debs and rpms](packages.md)',
  ],
];

/** The OpenPGP key that `package build` signs with. */
export interface PackageKey {
  text: string;
  passphrase: string;
}

export function readPackageKey(environment: Environment): PackageKey | undefined {
  const {
    EXPEDITOR_PACKAGE_KEY: given,
    EXPEDITOR_PACKAGE_KEY_PATH: path,
    EXPEDITOR_PACKAGE_KEY_PASSPHRASE: passphrase = '',
  } = withoutEmpty(environment);
  const written = given ?? (path && readKeyFile(path));
  if (written === undefined) {
    // A secret that is misnamed in a workflow arrives empty, and the packages must not go out unsigned.
    if (!passphrase) return undefined;
    throw new SettingsError('There is a passphrase, but no key. Set EXPEDITOR_PACKAGE_KEY, or unset the passphrase.');
  }
  const text = armoured(written);
  if (text.startsWith('-----BEGIN PGP PRIVATE KEY BLOCK-----')) return { text, passphrase };
  throw new SettingsError(
    `EXPEDITOR_PACKAGE_KEY${given ? '' : '_PATH'} does not give a private OpenPGP key. Use what "gpg --armor --export-secret-keys" prints.`,
  );
}

function readKeyFile(path: string): string {
  try {
    return decodeText(readFileSync(path)).text;
  } catch (error) {
    const { code = messageOf(error) } = error as NodeJS.ErrnoException;
    throw new SettingsError(
      `The file that EXPEDITOR_PACKAGE_KEY_PATH names cannot be read (${code}). Correct the path.`,
    );
  }
}
