import { randomUUID } from 'node:crypto';
import { stagedWorkload } from '../release/workloads/events.ts';
import type { Sql } from '../store/database.ts';
import { publishWorkload } from '../store/journal/routes.ts';
import { emptyStagingArea, unlockArea } from '../store/journal/staging.ts';
import type { Project } from '../store/projects.ts';

/** If the area is open, what it holds leaves as one workload and it locks. An empty area stays open. */
export async function releaseStaged(sql: Sql, project: Project, area: string): Promise<void> {
  const [first, ...rest] = await emptyStagingArea(sql, project.key, area);
  if (first) await publishWorkload(sql, stagedWorkload(project, area, [first, ...rest], randomUUID()), project.key);
}

export async function unlockAndRelease(sql: Sql, project: Project, area: string): Promise<void> {
  await unlockArea(sql, project.key, area);
  await releaseStaged(sql, project, area);
}
