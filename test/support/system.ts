import { setTimeout as sleep } from 'node:timers/promises';
import { vi } from 'vitest';

export * from './programs.js';

/** Only there to end a test that hangs. */
const LONGEST_WAIT_MS = 60_000;

const [SHORTEST_PAUSE_MS, LONGEST_PAUSE_MS] = [100, 800];

/** Retries until `check` passes, and returns what it returned. Asking keeps a server from its work, so the pauses grow. */
export function eventually(check) {
  let pause = 0;
  const attempt = async () => {
    if (pause > 0) await sleep(pause);
    pause = Math.min(Math.max(1.5 * pause, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS);
    return check();
  };
  return vi.waitFor(attempt, { timeout: LONGEST_WAIT_MS, interval: 50 });
}
