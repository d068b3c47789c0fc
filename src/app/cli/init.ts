import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import type { Files } from '../../actions/action.ts';
import { planSetup, type Setup } from '../../actions/setup/index.ts';
import { SettingsError } from '../../config/settings/environment.ts';
import { isCopied } from '../../release/manifests/index.ts';
import { GitError, git } from '../../services/git/command.ts';
import { walk } from './walk.ts';

const NEXT_STEPS = `Next:
  1. See what a merge would do:  expeditor plan --title "Fix a bug"
  2. Commit these files to the default branch.
  3. Run expeditor release in a CI job after each push, or install your Expeditor GitHub App on the repository.
     From then on, each merged pull request is released.`;

interface Directory {
  files: Omit<Files, 'containing'>;
  /** Those in the current branch's history. */
  tags: string[];
}

export async function init(directory: string | undefined, options: { json?: boolean }): Promise<void> {
  const { files, tags } = await openDirectory(directory);
  const setup = await planSetup(files, { tags });
  // The config comes last, so that a run that is cut short can be repeated with the same result.
  for (const { path, bytes } of setup.files.toReversed()) await files.write(path, bytes);
  console.log(options.json ? JSON.stringify(toJson(setup), null, 2) : describe(setup));
}

function toJson({ ecosystem, version, files, notes }: Setup): object {
  const changes = files.map(({ path, isNew }) => ({ path, change: isNew ? 'created' : 'updated' }));
  return { ecosystem: ecosystem ?? null, version, files: changes, notes };
}

function describe({ ecosystem, version, source, files, notes }: Setup): string {
  if (files.length === 0)
    return ['Nothing was changed.', ...(notes.length > 0 ? notes : ['It is set up already.'])].join(' ');
  const found = source
    ? `The version is ${version}, from ${source}.`
    : `No version was found, so it starts at ${version}.`;
  return [
    ecosystem ? `${found} The ecosystem is ${ecosystem}.` : found,
    files.map(({ path, isNew }) => (isNew ? `  Created ${path}` : `  Added the markers to ${path}`)).join('\n'),
    ...notes,
    NEXT_STEPS,
  ].join('\n\n');
}

/** The directory to set up, by default the root of the checkout that we are in. It need not be a checkout yet. */
async function openDirectory(typed: string | undefined): Promise<Directory> {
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
