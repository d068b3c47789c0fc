import type { Sql } from '../../../store/database.ts';

/**
 * Older versions of Expeditor kept everything. So after an upgrade, nothing is pruned until the whole period has
 * passed.
 */
export async function hasHadRetentionFor(sql: Sql, days: number): Promise<boolean> {
  const find = "select from expeditor.journal where retention_since <= now() - $1 * interval '1 day'";
  return (await sql.query(find, [days])).length > 0;
}
