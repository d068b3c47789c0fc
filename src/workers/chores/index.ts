import type { Config } from '../../config/schema.ts';
import type { MergedPullRequest } from '../../release/pull-request.ts';
import type { Sql } from '../../store/database.ts';
import type { Project } from '../../store/projects.ts';
import type { Services } from '../services.ts';

export async function doChores(_services: Services, _stopping: AbortSignal): Promise<void> {}

export async function hasDueChores(_sql: Sql): Promise<boolean> {
  return false;
}

/** Called, in the same transaction, whenever a project's config has been read at a new tip. */
export async function choresAfterReading(_sql: Sql, _project: Project, _config: Config): Promise<void> {}

/** Called, in the same transaction, when a merge into the project is taken in. */
export async function choresAfterMerge(
  _sql: Sql,
  _project: Project,
  _config: Config,
  _merged: MergedPullRequest,
): Promise<void> {}
