import { createHmac } from 'node:crypto';
import type { Settings } from '../../config/settings/settings.ts';
import { PassingFault } from '../../lib/faults.ts';
import { sha256Of } from '../../lib/sha256.ts';

export function hmac(key: string, text: string): string {
  return createHmac('sha256', key).update(text).digest('hex');
}

/**
 * A secret for one purpose, which tells nothing of any other. Unless the operator gives a root, it comes from the App's
 * key: every worker has that already, and it outlives the database.
 */
export function secretFor({ signingSecret, github }: Settings, purpose: string): string {
  const root = signingSecret ?? (github && sha256Of(github.privateKey));
  if (!root) throw new PassingFault('This server has nothing to sign with. Set APP_ID and PRIVATE_KEY.');
  return hmac(root, purpose);
}

/** What marks a comment as ours. Nobody can guess it, and so nobody can pass their own off for it beforehand. */
export function commentKey(settings: Settings, subject: string): string {
  return secretFor(settings, subject).slice(0, 32);
}
