import type { Sql } from './database.ts';

export interface Notification {
  run: number;
  /** `owner/name:branch`, which decides its signature and its grants. */
  project: string;
  endpoint: string;
  body: string;
}

export interface WaitingNotification extends Notification {
  id: number;
  attempts: number;
  createdAt: Date;
}

/** Only the oldest for each endpoint of a project is ever due. That keeps their order, and a dead endpoint cheap. */
const DUE = `
  from expeditor.notifications
  where due_at <= now() and id in (select min(id) from expeditor.notifications group by project, endpoint)`;

export async function addNotification(sql: Sql, { run, project, endpoint, body }: Notification): Promise<void> {
  await sql.query('insert into expeditor.notifications (run, project, endpoint, body) values ($1, $2, $3, $4)', [
    run,
    project,
    endpoint,
    body,
  ]);
}

export async function hasBacklog(sql: Sql, { project, endpoint }: Notification): Promise<boolean> {
  const query = 'select from expeditor.notifications where project = $1 and endpoint = $2 limit 1';
  return (await sql.query(query, [project, endpoint])).length > 0;
}

export async function hasDueNotifications(sql: Sql): Promise<boolean> {
  return (await sql.query(`select ${DUE} limit 1`)).length > 0;
}

/** Takes the notification that has been due longest. If its sender dies, it falls due again after `holdMs`. */
export async function claimNotification(sql: Sql, holdMs: number): Promise<WaitingNotification | undefined> {
  const [notification] = await sql.query<WaitingNotification>(
    `update expeditor.notifications set attempts = attempts + 1, due_at = now() + $1 * interval '1 millisecond'
     where id = (select id ${DUE} order by due_at limit 1 for update skip locked)
     returning id, run, project, endpoint, body, attempts, created_at as "createdAt"`,
    [holdMs],
  );
  return notification;
}

export async function postponeNotification(sql: Sql, id: number, delayMs: number): Promise<void> {
  await sql.query(`update expeditor.notifications set due_at = now() + $2 * interval '1 millisecond' where id = $1`, [
    id,
    delayMs,
  ]);
}

export async function removeNotification(sql: Sql, id: number): Promise<void> {
  await sql.query('delete from expeditor.notifications where id = $1', [id]);
}
