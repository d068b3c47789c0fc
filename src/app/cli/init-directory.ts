import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import type { Files } from '../../actions/action.ts';
import { SettingsError } from '../../config/settings/environment.ts';
import { isCopied } from '../../release/manifests/index.ts';
import { GitError, git } from '../../services/git/command.ts';
import { walk } from './walk.ts';

export interface Directory {
  files: Omit<Files, 'containing'>;
  /** Those in the current branch's history. */
  tags: string[];
}

/** The directory to set up, by default the root of the checkout that we are in. It need not be a checkout yet. */
export async function openDirectory(typed: string | undefined): Promise<Directory> {
  const root = resolve(typed ?? (await askGit('.', 'rev-parse', '--show-toplevel')) ?? '.');
  if (!(await stat(root).catch(() => undefined))?.isDirectory()) {
    throw new SettingsError(`${typed} is not a directory. Give the path of a repository.`);
  }
  const files: Directory['files'] = {
    read: (path) => readFile(join(root, path)).catch(unlessAbsent),
    async write(path, bytes) {
      await mkdir(dirname(join(root, path)), { recursive: true });
      await writeFile(join(root, path), bytes);
    },
    async list() {
      const listed = await askGit(root, 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
      return listed ? listed.split('\0').filter(Boolean) : walk(root, isForeign);
    },
  };
  return { files, tags: (await askGit(root, 'tag', '--merged', 'HEAD'))?.split('\n') ?? [] };
}

/** Nothing where there is no checkout, or no commit yet. */
function askGit(directory: string, ...args: string[]): Promise<string | undefined> {
  return git(args, { cwd: resolve(directory) }).catch((error: unknown) => {
    if (error instanceof GitError) return undefined;
    throw error;
  });
}

function isForeign(path: string): boolean {
  return path.endsWith('/') && (posix.basename(path) === '.git' || isCopied(path));
}

function unlessAbsent(error: NodeJS.ErrnoException): undefined {
  if (error.code === 'ENOENT' || error.code === 'ENOTDIR' || error.code === 'EISDIR') return undefined;
  throw error;
}
