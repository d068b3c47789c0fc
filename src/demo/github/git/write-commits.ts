import { gitText } from './run.ts';

/** Paths and their new content. `null` deletes; the modes are an executable and a symbolic link. */
export type Files = Record<string, string | Uint8Array | null | { content: string; mode: '100755' | '120000' }>;

/** A file whose content git already has. The mode of a deleted one is all zeros. */
export interface StoredFile {
  path: string;
  mode: string;
  blob: string;
}

export interface Identity {
  name: string;
  email: string;
}

export interface Draft {
  message: string;
  author: Identity;
  committer: Identity;
  /** Commit ids, or positions of earlier drafts in the same call. */
  parents: (string | number)[];
  /** Applied in order to the first parent's tree. */
  changes: (Files | StoredFile[])[];
}

type Chunk = string | Uint8Array;

const SCRATCH_REF = 'refs/scratch';

export function identityOf(login: string): Identity {
  return { name: login, email: `${login}@example.com` };
}

/** Stores any number of commits with one `git fast-import` and returns their ids. No ref moves. */
export async function writeCommits(gitDir: string, drafts: Draft[]): Promise<string[]> {
  const chunks = [...drafts.flatMap(commitCommand), `reset ${SCRATCH_REF}\n`];
  const input = Buffer.concat(chunks.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk)));
  return (await gitText(gitDir, ['fast-import', '--quiet'], { input })).split('\n');
}

function commitCommand({ message, author, committer, parents, changes }: Draft, position: number): Chunk[] {
  const names = parents.map((parent) => (typeof parent === 'number' ? mark(parent) : parent));
  const now = `${Math.floor(Date.now() / 1000)} +0000`;
  return [
    `commit ${SCRATCH_REF}\nmark ${mark(position)}\n`,
    `author ${author.name} <${author.email}> ${now}\n`,
    `committer ${committer.name} <${committer.email}> ${now}\n`,
    ...data(`${message}\n`),
    ...names.map((name, index) => `${index === 0 ? 'from' : 'merge'} ${name}\n`),
    ...changes.flatMap(changeCommands),
    `\nget-mark ${mark(position)}\n`,
  ];
}

function changeCommands(files: Files | StoredFile[]): Chunk[] {
  if (!Array.isArray(files)) return Object.entries(files).flatMap(([path, file]) => fileCommand(path, file));
  return files.map(({ path, mode, blob }) =>
    Number(mode) ? `M ${mode} ${blob} ${quote(path)}\n` : `D ${quote(path)}\n`,
  );
}

function quote(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}

function fileCommand(path: string, file: Files[string]): Chunk[] {
  const quoted = quote(path);
  if (file === null) return [`D ${quoted}\n`];
  const isPlain = typeof file === 'string' || file instanceof Uint8Array;
  const { content, mode } = isPlain ? { content: file, mode: '100644' } : file;
  return [`M ${mode} inline ${quoted}\n`, ...data(content)];
}

function data(content: Chunk): Chunk[] {
  return [`data ${Buffer.byteLength(content)}\n`, content, '\n'];
}

function mark(position: number): string {
  return `:${position + 1}`;
}
