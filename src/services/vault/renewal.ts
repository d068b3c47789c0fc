import { PassingFault } from '../../lib/faults.ts';

const DAY_MS = 86_400_000;
const RETRY_SECONDS = 20;

/**
 * Renews something each time that half its life is over, until the returned function is called or Vault refuses.
 * `renew` gives the seconds that Vault granted, which may be fewer than before.
 */
export function keepRenewed(seconds: number, renew: () => Promise<number>): () => void {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  const schedule = (life: number): void => {
    if (stopped || life <= 0) return;
    const afterFault = (fault: unknown): number => (fault instanceof PassingFault ? Math.min(life, RETRY_SECONDS) : 0);
    timer = setTimeout(() => renew().catch(afterFault).then(schedule), Math.min(life * 500, DAY_MS)).unref();
  };
  schedule(seconds);
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}
