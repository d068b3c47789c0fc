import { scheduleWorkload } from '../release/workloads/events.ts';
import type { Database, Sql } from '../store/database.ts';
import { dropCancelledBackoffs } from '../store/journal/backoffs.ts';
import { publishWorkload } from '../store/journal/routes.ts';
import { advanceSchedule, claimDueSchedules } from '../store/journal/schedules.ts';
import { unlockTimedOutAreas } from '../store/journal/staging.ts';
import { getProject } from '../store/projects.ts';
import { endDelays } from '../store/runs.ts';
import { releaseStaged } from './staging.ts';

/** Puts in line whatever was waiting for a time that has come. Any number of workers may do this at once. */
export async function fireTimers(database: Database): Promise<void> {
  await endDelays(database);
  await dropCancelledBackoffs(database);
  await database.transaction(fireSchedules);
  await database.transaction(async (sql) => {
    for (const { project, name } of await unlockTimedOutAreas(sql))
      await releaseStaged(sql, await getProject(sql, project), name);
  });
}

async function fireSchedules(sql: Sql): Promise<void> {
  for (const due of await claimDueSchedules(sql)) {
    const project = await getProject(sql, due.project);
    if (project.active) await publishWorkload(sql, scheduleWorkload(project, due.name, due.tick), project.key);
    await advanceSchedule(sql, due);
  }
}
