import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { SigningKey } from '../../config/settings/git-signing.ts';
import { GPG_FLAGS, type KeyHome, runWithKeys, stopAgent, withKeyDirectory } from '../key-programs.ts';

const PACKAGES = { ssh: 'OpenSSH 8.2 or later', openpgp: 'GnuPG 2.2 or later' };

/** A detached signature for each payload, as git would have the same programs make it. */
export async function signAll(key: SigningKey, payloads: string[]): Promise<string[]> {
  if (payloads.length === 0) return [];
  const files = payloads.map((_, index) => `payload-${index}`);
  return withKeyDirectory(async (directory) => {
    await writeFile(join(directory, 'key'), key.text, { mode: 0o600 });
    for (const [index, payload] of payloads.entries()) await writeFile(join(directory, `payload-${index}`), payload);
    await (key.format === 'ssh' ? signWithSsh : signWithGpg)(homeOf(key, directory), files);
    return Promise.all(files.map((file) => readFile(join(directory, `${file}.sig`), 'utf8')));
  });
}

async function signWithSsh(home: KeyHome, files: string[]): Promise<void> {
  await runWithKeys(home, 'ssh-keygen', ['-q', '-Y', 'sign', '-n', 'git', '-f', 'key', ...files]);
}

async function signWithGpg(home: KeyHome, files: string[]): Promise<void> {
  const gpg = (...args: string[]): Promise<string> => runWithKeys(home, 'gpg', [...GPG_FLAGS, ...args]);
  try {
    await gpg('--import', 'key');
    for (const file of files) await gpg('--armor', `--output=${file}.sig`, '--detach-sign', file);
  } finally {
    await stopAgent(home.directory);
  }
}

function homeOf({ passphrase, format }: SigningKey, directory: string): KeyHome {
  return {
    directory,
    passphrase,
    ifMissing: (program) =>
      `${program} is needed to sign with the key, and is not on PATH. Install ${PACKAGES[format]}.`,
    ifFailed: (program, said) =>
      `${program} could not sign with the key: ${said}\n` +
      'Check that EXPEDITOR_GIT_KEY is whole and has not expired, and that EXPEDITOR_GIT_KEY_PASSPHRASE is right.',
  };
}
