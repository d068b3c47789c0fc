// How gpg and ssh-keygen are run with a private key, so that no agent or keyring of the user's is involved.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { LastingFault } from '../lib/faults.ts';

const TIMEOUT_MS = 60_000;

/** With these gpg asks nobody and no key server. It still has to be told where the passphrase is. */
export const UNATTENDED = ['--batch', '--quiet', '--disable-dirmngr', '--pinentry-mode=loopback'];
export const GPG_FLAGS = [...UNATTENDED, '--passphrase-fd=0'];

/** A directory that holds keys, and what to tell a person when a program cannot work with them. */
export interface KeyHome {
  directory: string;
  passphrase: string;
  ifMissing(program: string): string;
  ifFailed(program: string, said: string): string;
}

/** Whatever is put there is on disk only for as long as the work takes. */
export async function withKeyDirectory<Result>(
  work: (directory: string) => Promise<Result>,
  parent = tmpdir(),
): Promise<Result> {
  const directory = await mkdtemp(join(parent, 'expeditor-key-'));
  try {
    return await work(directory);
  } finally {
    await rm(directory, { recursive: true, force: true, maxRetries: 3 });
  }
}

export async function runWithKeys(home: KeyHome, program: string, args: string[]): Promise<string> {
  const { directory, passphrase } = home;
  const env = { PATH: process.env.PATH, HOME: directory, GNUPGHOME: directory, LC_ALL: 'C' };
  // Detached, it has no terminal to ask, and reads the passphrase from its input.
  const child = spawn(program, args, { cwd: directory, env, detached: true, timeout: TIMEOUT_MS });
  child.stdin.on('error', () => undefined).end(`${passphrase}\n`);
  const [output, said] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? new LastingFault(home.ifMissing(program)) : error;
    },
  );
  if (child.exitCode === 0) return output;
  throw new LastingFault(home.ifFailed(program, said.trim() || 'it gave no reason'));
}

/** gpg has started one for the directory, which holds the keys. Where there is a /run/user, its sockets are in there. */
export async function stopAgent(directory: string): Promise<void> {
  // Nobody is told of a failure here, since the work itself is over.
  const home: KeyHome = { directory, passphrase: '', ifMissing: () => '', ifFailed: () => '' };
  for (const args of [['--kill', 'gpg-agent'], ['--remove-socketdir']])
    await runWithKeys(home, 'gpgconf', args).catch(() => undefined);
}
