import { LastingFault, messageOf } from '../../lib/faults.ts';

/** What one check found. `off` is for a service that has no settings. */
export interface Verdict {
  state: 'ok' | 'warning' | 'failed' | 'off';
  message: string;
  remedy?: string;
}

export interface Check extends Verdict {
  name: string;
}

export const ok = (message: string): Verdict => ({ state: 'ok', message });
export const off = (message: string): Verdict => ({ state: 'off', message });
export const warning = (message: string, remedy: string): Verdict => ({ state: 'warning', message, remedy });
export const failed = (message: string, remedy: string): Verdict => ({ state: 'failed', message, remedy });

/** Never throws. `remedy` is for an error that brings none of its own. */
export async function check(name: string, remedy: string, look: () => Promise<Verdict>): Promise<Check> {
  return { name, ...(await look().catch((error: unknown) => fromError(error, remedy))) };
}

/** The last sentence of a lasting fault is its remedy. */
export function fromError(error: unknown, remedy: string): Verdict {
  const message = messageOf(error).trim();
  const [, cause, own] = (error instanceof LastingFault && /^(.+(?:\. |\n))([A-Z].+)$/s.exec(message)) || [];
  return failed(cause?.trim() ?? message, own ?? remedy);
}
