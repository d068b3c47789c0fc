import { reviewComments } from '../../features/notifications/queries/release-comments.ts';
import { onBranch } from '../../release/workloads/workload.ts';
import type { Sql } from '../../store/database.ts';
import { replaceWorkload, unfinishedWorkloads } from '../../store/journal/inbox.ts';
import { handOverProject, type Project } from '../../store/projects.ts';

/** A renamed branch is the same project: its channels, alias, runs and waiting work go over to the new name. */
export async function followRename(sql: Sql, from: Project, to: Project): Promise<void> {
  for (const workload of await unfinishedWorkloads(sql, from.key)) {
    await replaceWorkload(sql, onBranch(workload, from.repository.id, from.branch, to.branch));
  }
  await handOverProject(sql, from.key, to.key);
  await reviewComments(sql, to.key);
}
