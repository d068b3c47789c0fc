import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { PackageKey } from '../../config/settings/package-signing.ts';
import { stopAgent, UNATTENDED, withKeyDirectory } from '../../services/key-programs.ts';
import { plainTmpdir } from '../files.ts';
import { runTool } from '../output/tools.ts';

/** A key, in a home directory of its own. */
export interface Keyring {
  /** What makes gpg use the key without asking anybody. No secret is among them. */
  options: string[];
  /** Runs a program with that directory as its home. */
  run(program: string, args: string[]): Promise<Buffer>;
  /** Runs gpg, and gives what it wrote. */
  gpg(...args: string[]): Promise<Buffer>;
}

/** The key is on disk only while `use` runs, so never while a recipe does. No keyring or agent of the user's is involved. */
export async function withKeyring<Result>(
  key: PackageKey,
  signal: AbortSignal,
  use: (keyring: Keyring) => Promise<Result>,
): Promise<Result> {
  return withKeyDirectory(async (home) => {
    // rpmsign starts gpg by itself, so the passphrase cannot come through our standard input.
    const [keyFile, passphraseFile] = [join(home, 'key'), join(home, 'passphrase')];
    const options = [...UNATTENDED, `--passphrase-file=${passphraseFile}`];
    const run: Keyring['run'] = (program, args) => runTool(program, args, { scratch: home, signal });
    const gpg: Keyring['gpg'] = (...args) => run('gpg', [...options, ...args]);
    try {
      await writeFile(keyFile, key.text, { mode: 0o600 });
      await writeFile(passphraseFile, `${key.passphrase}\n`, { mode: 0o600 });
      await gpg('--import', keyFile);
      return await use({ options, run, gpg });
    } finally {
      await stopAgent(home);
    }
  }, plainTmpdir());
}
