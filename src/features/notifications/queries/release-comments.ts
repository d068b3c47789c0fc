import type { Sql } from '../../../store/database.ts';
import { requestChore } from '../../chores/queries.ts';

/** The comment of a merged pull request that a version holds. */
export interface ReleaseComment {
  project: number;
  pullRequest: number;
  version: string;
  run: number;
  /** GitHub's, once it is known. */
  commentId: number | null;
  /** The channel reach that the comment shows, as JSON. Null if that is not known. */
  shown: string | null;
}

/** Notes that a merged pull request is to get a comment once a version holds it. */
export async function expectComment(sql: Sql, project: number, pullRequest: number): Promise<void> {
  const insert =
    'insert into expeditor.release_comments (project, pull_request) values ($1, $2) on conflict do nothing';
  await sql.query(insert, [project, pullRequest]);
}

/** Has the project's comments brought up to date, if it has any. */
export async function reviewComments(sql: Sql, project: number): Promise<void> {
  const [found] = await sql.query<{ repositoryId: number }>(
    `select repository_id::float8 as "repositoryId" from expeditor.projects
     where key = $1 and exists (select from expeditor.release_comments where project = $1 and version is not null)`,
    [project],
  );
  if (found) await requestChore(sql, found.repositoryId, { kind: 'comment-releases', project });
}

/** The latest release first. */
export function listReleaseComments(sql: Sql, project: number): Promise<ReleaseComment[]> {
  return sql.query(
    `select project, pull_request as "pullRequest", version, run, comment_id::float8 as "commentId", shown
     from expeditor.release_comments where project = $1 and version is not null order by run desc, pull_request`,
    [project],
  );
}

export async function saveShown(sql: Sql, { project, pullRequest, commentId, shown }: ReleaseComment): Promise<void> {
  await sql.query(
    `update expeditor.release_comments set comment_id = $3, shown = $4, changed_at = now()
     where project = $1 and pull_request = $2`,
    [project, pullRequest, commentId, shown],
  );
}
