import type { Sql } from '../../../store/database.ts';

/** What a release without retention stored was meant to stay, so its time only begins with the upgrade. */
export async function hasHadRetentionFor(sql: Sql, days: number): Promise<boolean> {
  const find = "select from expeditor.journal where retention_since <= now() - $1 * interval '1 day'";
  return (await sql.query(find, [days])).length > 0;
}
