import { gitText } from './run.ts';

/** What git and GitHub give as the value of a ref that does not exist. */
export const NO_COMMIT = '0'.repeat(40);

export interface RefUpdate {
  ref: string;
  before: string;
  after: string;
}

export function resolveCommit(gitDir: string, ref: string): Promise<string> {
  return gitText(gitDir, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`]);
}

export function findBranch(gitDir: string, name: string): Promise<string | undefined> {
  return resolveCommit(gitDir, `refs/heads/${name}`).catch(() => undefined);
}

/** Moves all the refs or none, and only if each still has its `before` value. */
export async function updateRefs(gitDir: string, updates: RefUpdate[]): Promise<void> {
  const input = updates.map(({ ref, before, after }) => `update ${ref} ${after} ${before}\n`).join('');
  await gitText(gitDir, ['update-ref', '--stdin'], { input });
}
