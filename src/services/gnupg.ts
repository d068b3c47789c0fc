import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DAY_MS } from '../lib/duration.ts';
import { GPG_FLAGS, type KeyHome, runWithKeys, stopAgent, withKeyDirectory } from './key-programs.ts';

const RSA = '1';

export interface KeyFacts {
  fingerprint: string;
  /** The size of the smallest of its parts that can sign, or 0 if one is not RSA. */
  rsaBits: number;
}

/** Works with these armoured private keys and no others. They are on disk only for that long. */
export async function withKeyring<Result>(
  keys: string[],
  passphrase: string,
  work: (keyring: Keyring) => Promise<Result>,
): Promise<Result> {
  return withKeyDirectory(async (directory) => {
    const home: KeyHome = {
      directory,
      passphrase,
      ifMissing: (program) => `${program} is not on PATH. Install GnuPG 2.2 or later, with gpg-agent.`,
      ifFailed: (program, said) => `${program} failed: ${said}`,
    };
    const keyring = new Keyring(home);
    try {
      if (keys.length > 0) await keyring.add(keys.join('\n'));
      return await work(keyring);
    } finally {
      await stopAgent(directory);
    }
  });
}

export class Keyring {
  readonly #home: KeyHome;

  constructor(home: KeyHome) {
    this.#home = home;
  }

  async add(keys: string): Promise<void> {
    await this.#gpg('--import', await this.#write(keys));
  }

  /** Plain RSA is what every apt and rpm takes. It is dated yesterday, since a client refuses a key from its future. */
  async generate(name: string): Promise<void> {
    const yesterday = `--faked-system-time=${Math.floor((Date.now() - DAY_MS) / 1000)}`;
    await this.#gpg(yesterday, '--cert-digest-algo=SHA256', '--quick-generate-key', name, 'rsa3072', 'sign', 'never');
  }

  /** In the order in which they were added. */
  async list(): Promise<KeyFacts[]> {
    const keys = (await this.#gpg('--with-colons', '--list-secret-keys')).split(/^(?=sec:)/m).filter(Boolean);
    return keys.map((key) => {
      const records = key.split('\n').map((line) => line.split(':'));
      const signing = records.filter(
        (fields) => fields[0] === 'sec' || (fields[0] === 'ssb' && fields[11]?.includes('s')),
      );
      return {
        fingerprint: records.find(([type]) => type === 'fpr')?.[9] ?? '',
        rsaBits: Math.min(...signing.map(([, , bits, algorithm]) => (algorithm === RSA ? Number(bits) : 0))),
      };
    });
  }

  publicKey(fingerprint: string): Promise<string> {
    return this.#gpg('--export-options=export-minimal', '--export', fingerprint);
  }

  privateKey(fingerprint: string): Promise<string> {
    return this.#gpg('--export-secret-keys', fingerprint);
  }

  async sign(form: 'clearsign' | 'detach-sign', fingerprints: string[], payload: string): Promise<string> {
    const signers = fingerprints.map((fingerprint) => `--local-user=${fingerprint}`);
    return this.#gpg('--digest-algo=SHA256', ...signers, '--output=-', `--${form}`, await this.#write(payload));
  }

  /** Standard input is taken by the passphrase. */
  async #write(content: string): Promise<string> {
    const path = join(this.#home.directory, 'input');
    await writeFile(path, content, { mode: 0o600 });
    return path;
  }

  #gpg(...args: string[]): Promise<string> {
    return runWithKeys(this.#home, 'gpg', [...GPG_FLAGS, '--armor', ...args]);
  }
}
