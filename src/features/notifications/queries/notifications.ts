import type { Sql } from '../../../store/database.ts';
import { outbox } from './outbox.ts';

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

export const {
  hasDue: hasDueNotifications,
  claim: claimNotification,
  postpone: postponeNotification,
  remove: removeNotification,
} = outbox<WaitingNotification>({
  table: 'notifications',
  columns: 'id, run, project, endpoint, body, attempts, created_at as "createdAt"',
  order: 'due_at',
  // Only the oldest for each endpoint of a project is ever due. That keeps their order, and a dead endpoint cheap.
  condition: 'id in (select min(id) from expeditor.notifications group by project, endpoint)',
});
