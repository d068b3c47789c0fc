import type { Sql } from '../database.ts';

/** What a line of the server's log is about. */
export interface Subject {
  run?: number | null | undefined;
  build?: number | null | undefined;
  projectKey?: number | undefined;
}

/** The id of the project that a subject belongs to. */
export async function projectOf(sql: Sql, { run, build, projectKey }: Subject): Promise<string | undefined> {
  const [row] = await sql.query<{ id: string }>(
    `select r.full_name || ':' || p.branch as id
     from expeditor.projects p join expeditor.repositories r on r.id = p.repository_id
     where p.key = coalesce($1, (select project from expeditor.builds where id = $2),
       (select project from expeditor.runs where id = $3))`,
    [projectKey ?? null, build ?? null, run ?? null],
  );
  return row?.id;
}
