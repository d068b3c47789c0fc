import { execFile } from 'node:child_process';
import { userEnvironment } from '../../services/git/command.ts';

/** Git writes no index, fetches nothing into a partial clone, and starts no file watcher. */
const READ_ONLY = { GIT_OPTIONAL_LOCKS: '0', GIT_NO_LAZY_FETCH: '1', GIT_ALLOW_PROTOCOL: 'none' };

/**
 * Asks git about a directory, with the user's own git settings, since they decide what is ignored and what has changed.
 * There is no answer if the command fails, or git is not installed.
 */
export class LocalGit {
  readonly #directory: string;

  constructor(directory: string) {
    this.#directory = directory;
  }

  bytes(...args: string[]): Promise<Buffer | undefined> {
    const options = { cwd: this.#directory, env: { ...userEnvironment(), ...READ_ONLY } };
    return new Promise((resolve) => {
      execFile(
        'git',
        ['-c', 'core.fsmonitor=false', ...args],
        { ...options, encoding: 'buffer', maxBuffer: Number.POSITIVE_INFINITY },
        (error, stdout) => resolve(error ? undefined : stdout),
      );
    });
  }

  async line(...args: string[]): Promise<string | undefined> {
    return (await this.bytes(...args))?.toString().trim() || undefined;
  }

  /** For a command that is given `-z`. */
  async records(...args: string[]): Promise<string[] | undefined> {
    return (await this.bytes(...args))?.toString().split('\0').filter(Boolean);
  }
}
