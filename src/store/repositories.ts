import type { ReleaseBranch, Repository } from '../release/repository.ts';
import { json, only, type Sql } from './database.ts';

/** A `Repository`, from the table under the name `r`. */
export const REPOSITORY = `jsonb_build_object(
  'id', r.id, 'installationId', r.installation_id, 'fullName', r.full_name, 'defaultBranch', r.default_branch,
  'cloneUrl', r.clone_url, 'htmlUrl', r.html_url, 'private', r.private)`;

/** What the default branch's config declared when it was last read. */
export interface Scan {
  commit: string | null;
  releaseBranches: ReleaseBranch[];
}

export async function saveRepository(sql: Sql, repository: Repository): Promise<void> {
  const { id, installationId, fullName, defaultBranch, cloneUrl, htmlUrl } = repository;
  await sql.query(
    `insert into expeditor.repositories as r (id, installation_id, full_name, default_branch, clone_url, html_url, private)
     values ($1, $2, $3, $4, $5, $6, $7)
     on conflict (id) do update set
       installation_id = $2, full_name = $3, default_branch = $4, clone_url = $5, html_url = $6, private = $7,
       seen_at = now(), scanned_commit = case when r.default_branch = $4 then r.scanned_commit end`,
    [id, installationId, fullName, defaultBranch, cloneUrl, htmlUrl, repository.private],
  );
}

export async function getRepository(sql: Sql, id: number): Promise<{ repository: Repository; scan: Scan }> {
  return only(
    await sql.query(
      `select ${REPOSITORY} as repository,
         jsonb_build_object('commit', scanned_commit, 'releaseBranches', release_branches) as scan
       from expeditor.repositories r where id = $1`,
      [id],
    ),
  );
}

export async function findRepository(
  sql: Sql,
  installationId: number,
  fullName: string,
): Promise<Repository | undefined> {
  const [row] = await sql.query<{ repository: Repository }>(
    `select ${REPOSITORY} as repository from expeditor.repositories r
     where installation_id = $1 and lower(full_name) = lower($2) order by seen_at desc limit 1`,
    [installationId, fullName],
  );
  return row?.repository;
}

export async function saveScan(sql: Sql, id: number, scan: Scan): Promise<void> {
  await sql.query('update expeditor.repositories set scanned_commit = $2, release_branches = $3 where id = $1', [
    id,
    scan.commit,
    json(scan.releaseBranches),
  ]);
}

/** The database's own time, to compare with the times that it stores. */
export async function now(sql: Sql): Promise<Date> {
  return only(await sql.query<{ now: Date }>('select now()')).now;
}

/** Stops the projects of every repository that GitHub has not mentioned since `since`. */
export async function stopUnseenProjects(
  sql: Sql,
  scope: { since: Date; onlyInstallation: number | undefined; exceptInstallations: number[] },
  reason: string,
): Promise<void> {
  await sql.query(
    `update expeditor.projects p set active = false, reason = $4
     from expeditor.repositories r
     where r.id = p.repository_id and p.active and r.seen_at < $1
       and ($2::bigint is null or r.installation_id = $2) and r.installation_id <> all($3::bigint[])`,
    [scope.since, scope.onlyInstallation ?? null, scope.exceptInstallations, reason],
  );
}
