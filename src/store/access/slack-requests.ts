import type { Sql } from '../database.ts';

/** False if any process has seen this signature before. It is kept for longer than its request counts as fresh. */
export async function claimSlackRequest(sql: Sql, signature: string): Promise<boolean> {
  await sql.query("delete from expeditor.slack_requests where received_at < now() - interval '1 hour'");
  const claimed = await sql.query(
    'insert into expeditor.slack_requests (signature) values ($1) on conflict do nothing returning signature',
    [signature],
  );
  return claimed.length > 0;
}
