import { mayReachPrivately } from '../../config/settings/policy.ts';
import type { Settings } from '../../config/settings/settings.ts';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { backoffMs } from '../../lib/timing.ts';
import { parseEndpoint, postJson } from '../../services/http.ts';
import type { Database } from '../../store/database.ts';
import { appendLog } from '../../store/journal/logs.ts';
import type { Services } from '../server/services.ts';
import { hmac, secretFor } from '../server/signing.ts';
import {
  claimNotification,
  type Notification,
  postponeNotification,
  removeNotification,
  type WaitingNotification,
} from './queries/notifications.ts';

/** Longer than a request to an endpoint may take. */
const HOLD_MS = 20_000;

const LONGEST_WAIT_MS = 86_400_000;

type HttpServices = Pick<Services, 'database' | 'log' | 'settings'>;

export async function postNotification(settings: Settings, { project, endpoint, body }: Notification): Promise<void> {
  const url = parseEndpoint(endpoint);
  const signature = hmac(secretFor(settings, `notify:${project}`), body);
  await postJson({
    url,
    body,
    headers: { 'x-expeditor-signature-256': `sha256=${signature}` },
    mayBePrivate: mayReachPrivately(settings.policy.grantsOf(project), url),
  });
}

/** Tries again the notifications that are due. What becomes of each is added to its run's log. */
export async function sendNotifications(services: HttpServices, stopping: AbortSignal): Promise<void> {
  while (!stopping.aborted) {
    const notification = await claimNotification(services.database, HOLD_MS);
    if (!notification) return;
    await postNotification(services.settings, notification).then(
      () => settle(services.database, notification, `${new URL(notification.endpoint).origin} has now been notified.`),
      (fault: unknown) => handleFault(services, notification, fault),
    );
  }
}

async function handleFault(services: HttpServices, notification: WaitingNotification, fault: unknown): Promise<void> {
  const { id, run, project, attempts, createdAt } = notification;
  services.log.warn({ project, run }, messageOf(fault));
  if (fault instanceof LastingFault || Date.now() - createdAt.getTime() > LONGEST_WAIT_MS) {
    return settle(services.database, notification, `A notification was given up. ${messageOf(fault)}`);
  }
  await postponeNotification(services.database, id, backoffMs(attempts - 1, fault));
}

function settle(database: Database, { id, run }: WaitingNotification, outcome: string): Promise<void> {
  return database.transaction(async (sql) => {
    await appendLog(sql, run, `${outcome}\n`);
    await removeNotification(sql, id);
  });
}
