import { PassingFault } from './faults.ts';

/** Waits for `work`, but no longer than `limitMs`. The work itself goes on. */
export async function atMost<Result>(limitMs: number, work: Promise<Result>): Promise<Result | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const limit = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), limitMs);
  });
  return Promise.race([work, limit]).finally(() => clearTimeout(timer));
}

const LONGEST_BACKOFF_MS = 60_000;

/** How long to wait after a passing fault, given how many came before it. */
export function backoffMs(earlierFaults: number, fault: unknown): number {
  const asked = fault instanceof PassingFault ? (fault.retryAfterMs ?? 0) : 0;
  return Math.max(asked, Math.min(500 * 2 ** earlierFaults, LONGEST_BACKOFF_MS));
}
