import type { Sql } from '../../../store/database.ts';

/** The Slack message that a topic has in a channel, which is named as in the config. */
export interface Subject {
  topic: string;
  channel: string;
}

/** Where Slack has it: by the channel's id. */
interface PostedMessage {
  channel: string;
  ts: string;
}

export async function findSlackMessage(sql: Sql, { topic, channel }: Subject): Promise<PostedMessage | undefined> {
  const find = 'select channel_id as channel, ts from expeditor.slack_messages where topic = $1 and channel = $2';
  return (await sql.query<PostedMessage>(find, [topic, channel]))[0];
}

export async function saveSlackMessage(sql: Sql, { topic, channel }: Subject, posted: PostedMessage): Promise<void> {
  await sql.query(
    `insert into expeditor.slack_messages (topic, channel, channel_id, ts) values ($1, $2, $3, $4)
     on conflict (topic, channel) do update set channel_id = $3, ts = $4`,
    [topic, channel, posted.channel, posted.ts],
  );
}

/** Has the message posted or rewritten. Of the rewrites that are still unsent, only the oldest and this one are kept. */
export async function showInSlack(
  sql: Sql,
  { topic, channel }: Subject,
  text: string,
  proposal?: number,
): Promise<void> {
  const waiting = 'from expeditor.reports where topic = $1 and channel = $2 and not is_news';
  await sql.query(`delete ${waiting} and id > (select min(id) ${waiting})`, [topic, channel]);
  const insert = 'insert into expeditor.reports (topic, channel, text, promotion) values ($1, $2, $3, $4)';
  await sql.query(insert, [topic, channel, text, proposal ?? null]);
}
