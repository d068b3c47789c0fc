import type { Style } from './style.ts';

const BODY = 'Obvious fix; these changes are the result of automation not creative thinking.';
const WORKLOAD = 'Expeditor-Workload';
const SUBSCRIPTION = 'Expeditor-Subscription';
const VERSION = 'Expeditor-Version';

/** What the bot's commit says about itself. It lets a run find its own commit with nothing but git. */
export interface Trailers {
  workload: string;
  subscription: string;
  version?: string | undefined;
}

export interface Identity {
  name: string;
  email: string;
}

export const BOT_EMAIL = 'expeditor@users.noreply.github.com';

export function botIdentity(style: Style): Identity {
  return { name: style.botName, email: BOT_EMAIL };
}

export function commitMessage(subject: string, { workload, subscription, version }: Trailers): string {
  const trailers = [`${WORKLOAD}: ${workload}`, `${SUBSCRIPTION}: ${subscription}`];
  if (version !== undefined) trailers.push(`${VERSION}: ${version}`);
  return `${subject.replace(/[\r\n]+/g, ' ')}\n\n${BODY}\n\n${trailers.join('\n')}\n`;
}

export function readTrailers(message: string): Trailers | undefined {
  const lines = message.split('\n').slice(1);
  const value = (name: string): string | undefined =>
    lines.findLast((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
  const [workload, subscription] = [value(WORKLOAD), value(SUBSCRIPTION)];
  return workload && subscription ? { workload, subscription, version: value(VERSION) } : undefined;
}
