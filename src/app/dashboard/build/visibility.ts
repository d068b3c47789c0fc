import { findWorkload } from '../../../features/activity/events.ts';
import { findLocalBuild, isOpenToAll } from '../../../features/builds/queries/local-builds.ts';
import type { Build } from '../../../release/builds/build.ts';
import type { Sql } from '../../../store/database.ts';
import type { Project } from '../../../store/projects.ts';
import { type Viewer, hasRole } from '../viewer.ts';
import { HIDDEN_WORKLOAD, maySee } from '../visibility.ts';

/** Why somebody who can read its project is shown none of a build's jobs, logs, files and meta-data. */
export async function whyHidden(
  sql: Sql,
  viewer: Viewer,
  build: Build,
  { repository }: Project,
): Promise<string | undefined> {
  const workload = build.workloadKey ? await findWorkload(sql, build.workloadKey) : undefined;
  if (workload && !maySee(viewer, workload))
    return `${HIDDEN_WORKLOAD} led to this build. Its jobs may repeat it, so they are not shown.`;
  if (hasRole(viewer, { repository })) return undefined;
  // A remote runner decides by itself whom it shows a build.
  const local = await findLocalBuild(sql, build.id);
  if (local && isOpenToAll(local.setup)) return undefined;
  return `The details of this build are for those with a role in ${repository.fullName} on GitHub.`;
}
