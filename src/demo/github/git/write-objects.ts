import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { gitText } from './run.ts';
import type { Identity } from './write-commits.ts';

/** A `sha` of `null` deletes the path. */
export interface TreeEdit {
  path: string;
  mode: string;
  sha: string | null;
}

export function writeBlob(gitDir: string, input: Uint8Array | string): Promise<string> {
  return gitText(gitDir, ['hash-object', '-w', '--stdin'], { input });
}

export async function writeTree(gitDir: string, base: string | undefined, edits: TreeEdit[]): Promise<string> {
  const env = { GIT_INDEX_FILE: join(gitDir, `index-${randomUUID()}`) };
  const lines = edits.map(({ path, mode, sha }) => `${sha ? `${mode} ${sha}` : `0 ${'0'.repeat(40)}`}\t${path}\0`);
  try {
    await gitText(gitDir, ['read-tree', base ?? '--empty'], { env });
    await gitText(gitDir, ['update-index', '-z', '--index-info'], { env, input: lines.join('') });
    return await gitText(gitDir, ['write-tree'], { env });
  } finally {
    await rm(env.GIT_INDEX_FILE, { force: true });
  }
}

export function writeCommit(
  gitDir: string,
  commit: { tree: string; parents: string[]; message: string; author: Identity; committer: Identity },
): Promise<string> {
  const { tree, parents, message, author, committer } = commit;
  const env = {
    GIT_AUTHOR_NAME: author.name,
    GIT_AUTHOR_EMAIL: author.email,
    GIT_COMMITTER_NAME: committer.name,
    GIT_COMMITTER_EMAIL: committer.email,
  };
  return gitText(gitDir, ['commit-tree', tree, ...parents.flatMap((id) => ['-p', id])], { env, input: message });
}

export function writeTag(
  gitDir: string,
  { tag, object, type, message }: { tag: string; object: string; type: string; message: string },
  { name, email }: Identity,
): Promise<string> {
  const tagger = `${name} <${email}> ${Math.floor(Date.now() / 1000)} +0000`;
  return gitText(gitDir, ['mktag'], {
    input: `object ${object}\ntype ${type}\ntag ${tag}\ntagger ${tagger}\n\n${message}`,
  });
}
