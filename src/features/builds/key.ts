import type { Settings } from '../../config/settings/settings.ts';
import { secretFor } from '../server/signing.ts';

const LENGTH = 32;

/** The same for every attempt at one build, and nobody on its runner can guess it. */
export function buildKey(settings: Settings, identity: string): string {
  return secretFor(settings, identity).slice(0, LENGTH);
}

export function isBuildKey(text: string): boolean {
  return text.length === LENGTH && /^[0-9a-f]+$/.test(text);
}
