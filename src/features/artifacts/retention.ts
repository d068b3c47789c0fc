import { isFinal } from '../../release/channels/channels.ts';
import type { Sql } from '../../store/database.ts';
import { getProject } from '../../store/projects.ts';
import { keptVersions, lockProjectChannels } from '../channels/queries/channels.ts';
import type { Store } from './contents.ts';
import { claimUnwantedBlob, forgetBlob } from './queries/blobs.ts';
import { expireVersions, projectsWithContents } from './queries/retention.ts';
import { dropExpiredTokens } from './queries/tokens.ts';

export const TIDY_MS = 3_600_000;

/** How long bytes outlive their last artifact. A backup of the journal that is younger than this finds them all. */
const GRACE_MS = 7 * 86_400_000;

/** Removes what is no longer needed. Any number of workers may do this at once. */
export async function tidyStore(
  { database, blobs }: Store,
  keepMs: number | undefined,
  signal: AbortSignal,
): Promise<void> {
  await dropExpiredTokens(database);
  await blobs.dropAbandoned();
  if (keepMs !== undefined) {
    for (const project of await projectsWithContents(database))
      await database.transaction((sql) => expireIdle(sql, project, keepMs));
  }
  while (!signal.aborted) {
    const digest = await claimUnwantedBlob(database, GRACE_MS);
    if (!digest) return;
    await blobs.remove(digest);
    await forgetBlob(database, digest);
  }
}

/** People pin final releases, so those stay for good. */
async function expireIdle(sql: Sql, project: number, keepMs: number): Promise<void> {
  await lockProjectChannels(sql, project);
  const channels = (await getProject(sql, project)).summary?.channels ?? [];
  const keptChannels = ['stable', ...channels.filter((channel) => isFinal(channels, channel))];
  await expireVersions(sql, { project, keptVersions: await keptVersions(sql, project), keptChannels, keepMs });
}
