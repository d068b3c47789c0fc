import type { Sql } from '../database.ts';

export interface Diff {
  text: string;
  /** Whether it goes on beyond what was kept. */
  isCut: boolean;
}

export async function saveDiff(sql: Sql, run: number, { text, isCut }: Diff): Promise<void> {
  await sql.query(
    `insert into expeditor.diffs (run, text, is_cut) values ($1, $2, $3)
     on conflict (run) do update set text = $2, is_cut = $3`,
    [run, text, isCut],
  );
}

export async function findDiff(sql: Sql, run: number): Promise<Diff | undefined> {
  return (await sql.query<Diff>('select text, is_cut as "isCut" from expeditor.diffs where run = $1', [run]))[0];
}
