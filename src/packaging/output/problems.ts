import type { Place } from '../../config/findings.ts';
import { LastingFault } from '../../lib/faults.ts';
import { where } from '../recipe/document.ts';

const MOST_SHOWN = 20;

export function problemAt(place: Place, message: string): string {
  return `${where(place)}: ${message}`;
}

/** Fails with all of them at once, if there are any. */
export function refuse(problems: string[], remedy?: string): void {
  if (problems.length === 0) return;
  const more = problems.length > MOST_SHOWN ? [`And ${problems.length - MOST_SHOWN} more.`] : [];
  throw new LastingFault([...problems.slice(0, MOST_SHOWN), ...more, ...(remedy ? [remedy] : [])].join('\n'));
}
