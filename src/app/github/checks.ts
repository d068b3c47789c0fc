import type { Probot } from 'probot';
import type { Services } from '../../workers/services.ts';

export function checksApp(_services: Services): (app: Probot) => void {
  return () => undefined;
}
