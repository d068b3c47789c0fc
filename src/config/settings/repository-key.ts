import { z } from 'zod';
import { type Meanings, SettingsError } from './environment.ts';
import { armoured, readKeyFile } from './git-signing.ts';

/** The operator's own keys for the apt and yum repositories. There are two while one replaces another. */
export interface GivenKeys {
  text: string;
  passphrase: string;
}

export const repositoryKeyKeys = {
  EXPEDITOR_REPOSITORY_KEY: z.string().optional(),
  EXPEDITOR_REPOSITORY_KEY_PATH: z.string().optional(),
  EXPEDITOR_REPOSITORY_KEY_PASSPHRASE: z.string().optional(),
};

export const repositoryKeyMeanings: Meanings = [
  [
    'EXPEDITOR_REPOSITORY_KEY EXPEDITOR_REPOSITORY_KEY_PATH EXPEDITOR_REPOSITORY_KEY_PASSPHRASE',
    'The OpenPGP private key that signs the [apt and yum repositories](../how-to/serve-apt-and-yum.md)',
    'Made on first use',
  ],
];

export function toGivenKeys(values: z.output<z.ZodObject<typeof repositoryKeyKeys>>): GivenKeys | undefined {
  const { EXPEDITOR_REPOSITORY_KEY: inline, EXPEDITOR_REPOSITORY_KEY_PASSPHRASE: passphrase = '' } = values;
  const written = inline ?? readKeyFile(values.EXPEDITOR_REPOSITORY_KEY_PATH, 'EXPEDITOR_REPOSITORY_KEY_PATH');
  // Without this, a key that went missing would be replaced by one that no client knows.
  if (written === undefined && passphrase)
    throw new SettingsError(
      'EXPEDITOR_REPOSITORY_KEY_PASSPHRASE is set, but no key. Set EXPEDITOR_REPOSITORY_KEY, or unset it.',
    );
  if (written === undefined) return undefined;
  const text = armoured(written);
  if (text.startsWith('-----BEGIN PGP PRIVATE KEY BLOCK-----')) return { text, passphrase };
  throw new SettingsError(
    `EXPEDITOR_REPOSITORY_KEY${inline ? '' : '_PATH'} does not give a private key. Use what "gpg --armor --export-secret-keys" prints.`,
  );
}
