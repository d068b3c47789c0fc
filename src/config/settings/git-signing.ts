import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { messageOf } from '../../lib/faults.ts';
import { type Meanings, SettingsError } from './environment.ts';

/** A key that signs the bot's commits and tags, and whose it is. */
export interface SigningKey {
  format: 'ssh' | 'openpgp';
  text: string;
  passphrase: string;
  /** Absent if the bot keeps its own. */
  name: string | undefined;
  email: string;
  /** What must be in no log. */
  secrets: string[];
}

export const gitSigningKeys = {
  EXPEDITOR_GIT_KEY: z.string().optional(),
  EXPEDITOR_GIT_KEY_PATH: z.string().optional(),
  EXPEDITOR_GIT_KEY_PASSPHRASE: z.string().optional(),
  EXPEDITOR_GIT_NAME: z
    .string()
    .trim()
    .regex(/^[^<>\p{Cc}]+$/u, 'must be a name on one line, with no < or >')
    .optional(),
  EXPEDITOR_GIT_EMAIL: z
    .string()
    .trim()
    .regex(/^[^<>\s]+@[^<>\s]+$/, 'must be an email address')
    .optional(),
};

export const gitSigningMeanings: Meanings = [
  [
    'EXPEDITOR_GIT_KEY EXPEDITOR_GIT_KEY_PATH EXPEDITOR_GIT_KEY_PASSPHRASE',
    'An SSH or OpenPGP private key that [signs commits and tags](../how-to/sign-commits-and-tags.md)',
  ],
  [
    'EXPEDITOR_GIT_EMAIL EXPEDITOR_GIT_NAME',
    "The key's owner, who becomes the committer and tagger. The address is required",
    "None, the bot's name",
  ],
];

type Values = z.output<z.ZodObject<typeof gitSigningKeys>>;

export function toSigningKey(values: Values): SigningKey | undefined {
  const {
    EXPEDITOR_GIT_KEY_PASSPHRASE: passphrase = '',
    EXPEDITOR_GIT_NAME: name,
    EXPEDITOR_GIT_EMAIL: email,
  } = values;
  const written = values.EXPEDITOR_GIT_KEY ?? readKeyFile(values.EXPEDITOR_GIT_KEY_PATH, 'EXPEDITOR_GIT_KEY_PATH');
  if (written === undefined) {
    // A secret that is misnamed in a workflow arrives empty, and the release must not go out unsigned.
    if (!email && !name && !passphrase) return undefined;
    throw new SettingsError(
      'There is a signer, but no key. Set EXPEDITOR_GIT_KEY, or unset the other EXPEDITOR_GIT_ settings.',
    );
  }
  if (!email) throw new SettingsError("EXPEDITOR_GIT_EMAIL is not set. Give a verified address of the key's account.");
  const text = armoured(written);
  const format = formatOf(text, values.EXPEDITOR_GIT_KEY ? 'EXPEDITOR_GIT_KEY' : 'EXPEDITOR_GIT_KEY_PATH');
  // The first and last lines are those of any key, and masking them would rewrite other files.
  const body = text.split('\n').filter((line) => /^[A-Za-z\d+/=]{20,}$/.test(line));
  const secrets = [body.join('\n'), passphrase, ...(written.includes('-----') ? [] : [written])].filter(Boolean);
  return { format, text, passphrase, name, email, secrets };
}

export function readKeyFile(path: string | undefined, setting: string): string | undefined {
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    const { code = messageOf(error) } = error as NodeJS.ErrnoException;
    throw new SettingsError(`The file that ${setting} names cannot be read (${code}). Correct the path.`);
  }
}

/** It may come on one line with `\n`, or in base64. OpenSSH takes no carriage returns, and needs the last line break. */
export function armoured(written: string): string {
  const text = written.includes('-----') ? written.replaceAll('\\n', '\n') : Buffer.from(written, 'base64').toString();
  return `${text.replaceAll('\r', '').trim()}\n`;
}

function formatOf(text: string, setting: string): SigningKey['format'] {
  if (text.startsWith('-----BEGIN PGP PRIVATE KEY BLOCK-----')) return 'openpgp';
  if (/^-----BEGIN [A-Z ]*PRIVATE KEY-----/.test(text)) return 'ssh';
  throw new SettingsError(
    `${setting} does not give a private key. Use an SSH key's private file, or what "gpg --armor --export-secret-keys" prints.`,
  );
}
