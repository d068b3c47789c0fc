import { runGit } from './run.ts';

export interface TreeEntry {
  type: 'file' | 'dir' | 'symlink' | 'submodule';
  sha: string;
  size: number;
  path: string;
}

const TYPES: Record<string, TreeEntry['type']> = { '040000': 'dir', '120000': 'symlink', '160000': 'submodule' };

/** The entry at a path, if there is one. Rejects if the ref does not exist. */
export async function findEntry(gitDir: string, ref: string, path: string): Promise<TreeEntry | undefined> {
  if (path.split('/').some((part) => ['', '.', '..'].includes(part))) return undefined;
  return (await listTree(gitDir, ref, [path]))[0];
}

/** The entries of a directory; the root's path is empty. Rejects if the ref does not exist. */
export function listDirectory(gitDir: string, ref: string, path: string): Promise<TreeEntry[]> {
  return listTree(gitDir, ref, path ? [`${path}/`] : []);
}

export function readBlob(gitDir: string, sha: string): Promise<Buffer> {
  return runGit(gitDir, ['cat-file', 'blob', sha]);
}

async function listTree(gitDir: string, ref: string, paths: string[]): Promise<TreeEntry[]> {
  const output = await runGit(gitDir, ['--literal-pathspecs', 'ls-tree', '-z', '--long', '--', ref, ...paths]);
  return output.toString().split('\0').filter(Boolean).map(parseEntry);
}

function parseEntry(line: string): TreeEntry {
  const tab = line.indexOf('\t');
  const [mode = '', , sha = '', size] = line.slice(0, tab).split(/ +/);
  return { type: TYPES[mode] ?? 'file', sha, size: Number(size) || 0, path: line.slice(tab + 1) };
}
