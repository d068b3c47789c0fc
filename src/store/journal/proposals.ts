import type { Sql } from '../database.ts';

export async function saveProposal(sql: Sql, run: number, pullRequest: number): Promise<void> {
  await sql.query('update expeditor.runs set proposed = $2 where id = $1', [run, pullRequest]);
}

/** The subscriptions that put their changes into this pull request. */
export async function proposersOf(sql: Sql, project: number, pullRequest: number): Promise<string[]> {
  const rows = await sql.query<{ subscription: string }>(
    'select distinct subscription from expeditor.runs where project = $1 and proposed = $2',
    [project, pullRequest],
  );
  return rows.map(({ subscription }) => subscription);
}
