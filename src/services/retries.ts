import { setTimeout as sleep } from 'node:timers/promises';
import { PassingFault } from '../lib/faults.ts';

const PAUSES_MS = [200, 500, 1200];

/** A longer wait is left to the journal's back-off, which holds no worker. */
export const LONGEST_PAUSE_MS = 5000;

/** The least that GitHub wants us to wait for a limit whose end it does not name. */
export const UNTIMED_LIMIT_MS = 60_000;

/** Faults that have had their tries, so that a call within a call does not multiply them. */
const givenUp = new WeakSet<PassingFault>();

/** Repeats one call through a brief passing fault, which spares the work that led up to it. */
export async function withRetries<Result>(
  call: () => Promise<Result>,
  mayRepeat: (fault: PassingFault) => boolean = () => true,
): Promise<Result> {
  for (let tries = 0; ; tries++) {
    try {
      return await call();
    } catch (fault) {
      if (!(fault instanceof PassingFault) || givenUp.has(fault) || !mayRepeat(fault)) throw fault;
      const pauseMs = Math.max(PAUSES_MS[tries] ?? Number.POSITIVE_INFINITY, fault.retryAfterMs ?? 0);
      if (pauseMs > LONGEST_PAUSE_MS) {
        givenUp.add(fault);
        throw fault;
      }
      await sleep(pauseMs);
    }
  }
}

export interface FailedReply {
  status: number;
  /** By their names in lower case. */
  headers: Record<string, unknown>;
  message: string;
}

/** How long GitHub asks us to wait, over REST or git. Nothing if the reply asks for no wait. */
export function askedWaitMs(reply: FailedReply): number | undefined {
  return statedWaitMs(reply) ?? (isRateLimit(reply) ? UNTIMED_LIMIT_MS : undefined);
}

/** A secondary limit may come with no header at all, and then only its words tell it from a missing permission. */
export function isRateLimit(reply: FailedReply): boolean {
  const { status, message } = reply;
  return status === 429 || (status === 403 && (statedWaitMs(reply) !== undefined || /rate limit/i.test(message)));
}

export function statedWaitMs({ status, headers }: FailedReply): number | undefined {
  const header = (name: string): number => Number(headers[name] ?? Number.NaN);
  const mayBeLimit = status === 403 || status === 429;
  if ((mayBeLimit || status >= 500) && header('retry-after') >= 0) return header('retry-after') * 1000;
  const isSpent = mayBeLimit && header('x-ratelimit-remaining') === 0 && header('x-ratelimit-reset') > 0;
  return isSpent ? Math.max(0, header('x-ratelimit-reset') * 1000 - Date.now()) : undefined;
}
