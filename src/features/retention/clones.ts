import { randomUUID } from 'node:crypto';
import { renameSync, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { DAY_MS } from '../../lib/duration.ts';
import { removeTree } from '../../services/git/leftovers.ts';
import type { Services } from '../server/services.ts';
import { repositoryUse } from './queries/files.ts';

/** A repository's id, and what the clone is for if not for runs. */
const CLONE = /^(\d{1,15})(?:-\w+)?\.git$/;

const LEAVING = '.leaving';

/** Removes the clones that nobody has fetched into for `days`, or for one day if their repository has no project. */
export async function pruneClones(
  services: Pick<Services, 'database' | 'settings'>,
  days: number,
  stopping: AbortSignal,
): Promise<number> {
  const parent = join(services.settings.dataDir, 'clones');
  const list = (): Promise<string[]> => readdir(parent).catch(() => []);
  for (const name of await list()) {
    const [directory, repository] = [join(parent, name), CLONE.exec(name)?.[1]];
    if (stopping.aborted || !repository || !isIdle(directory, 1)) continue;
    const use = await repositoryUse(services.database, Number(repository));
    // Nothing is awaited between the check and the rename, so other work finds either a whole clone or none.
    if (use !== 'busy' && isIdle(directory, use === 'idle' ? days : 1))
      renameSync(directory, join(parent, randomUUID() + LEAVING));
  }
  const leaving = (await list()).filter((name) => name.endsWith(LEAVING));
  for (const name of leaving) await removeTree(join(parent, name));
  return leaving.length;
}

function isIdle(directory: string, days: number): boolean {
  const stats = statSync(directory, { throwIfNoEntry: false });
  return stats !== undefined && Date.now() - stats.mtimeMs > days * DAY_MS;
}
