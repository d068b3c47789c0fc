import type { Sql } from '../../../store/database.ts';
import { lockBuild } from '../queries/builds.ts';
import { findLocalBuild, saveCancellation } from '../queries/local-builds.ts';

/** Has a local build stop. False if it is over or stopping already, or is another runner's. Needs a transaction. */
export async function cancelBuild(sql: Sql, id: number, reason: string): Promise<boolean> {
  const build = await lockBuild(sql, id);
  const local = await findLocalBuild(sql, id);
  if (!build || !local || local.cancellation || ['passed', 'failed', 'canceled'].includes(build.state)) return false;
  await saveCancellation(sql, id, reason);
  return true;
}
