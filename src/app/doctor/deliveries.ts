import type { Settings } from '../../config/settings/settings.ts';
import type { Delivery } from '../../services/github/registration.ts';
import { failed, off, ok, type Verdict, warning } from './verdict.ts';

const RECENT_MS = 3_600_000;

const hasArrived = ({ status_code }: Delivery): boolean => status_code >= 200 && status_code < 300;

/** `all` is newest first. Failures that are over an hour old, and that a success has followed, are only a warning. */
export function judgeDeliveries(settings: Settings, all: Delivery[], now: Date): Verdict {
  // GitHub pings a new App before it has told us the secret.
  const deliveries = all.filter(({ event }) => event !== 'ping');
  if (deliveries.length === 0) {
    const polling = `Merges are looked for every ${settings.catchUpMs / 1000} s.`;
    return settings.webhookSecret
      ? ok(`GitHub has sent none lately. ${polling}`)
      : off(`They need WEBHOOK_SECRET. ${polling}`);
  }
  if (!settings.webhookSecret)
    return failed('They are all refused.', "Set WEBHOOK_SECRET to the App's secret, or turn the App's webhook off.");
  const arrived = new Set(deliveries.filter(hasArrived).map(({ guid }) => guid));
  const lost = deliveries.filter(({ guid }) => !arrived.has(guid));
  const [latest] = lost;
  if (!latest) return ok(`The latest ${arrived.size} arrived.`);
  const { event, delivered_at: at, status, status_code: code } = latest;
  const isCurrent = latest === deliveries[0] || now.getTime() - at.getTime() < RECENT_MS;
  const count = new Set(lost.map(({ guid }) => guid)).size;
  return (isCurrent ? failed : warning)(
    `${count} of the latest ${count + arrived.size} failed, last a ${event} at ${at.toISOString()}: ${status || code}.`,
    `${remedyFor(code, settings)} Catch-up finds the merges; redeliver the rest under Advanced in the App's settings.`,
  );
}

function remedyFor(status: number, { url, hasPublicUrl }: Settings): string {
  if (status === 401) return "Make WEBHOOK_SECRET the same as the App's secret.";
  if (status === 400 || status === 500) return "Read the server's log of that time.";
  const address = `${hasPublicUrl ? url : 'its public address and '}/api/github/webhooks`;
  return `See that the server runs, and that the App's webhook URL is ${address}.`;
}
