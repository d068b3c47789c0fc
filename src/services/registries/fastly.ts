import { LastingFault } from '../../lib/faults.ts';
import type { Registry } from './registry.ts';

/** Drops all that a service has cached under a surrogate key. The service's id takes the place of a user. */
export async function purgeKey({ http, credentials }: Registry, key: string): Promise<void> {
  if (!credentials?.user || !/^\w+$/.test(credentials.user)) {
    throw new LastingFault('FASTLY_SERVICE_ID must be the id of a Fastly service. Set it beside FASTLY_API_TOKEN.');
  }
  // In the path, Fastly may take a key with a slash for another one, and still answers "ok".
  await http.call({
    method: 'POST',
    path: `/service/${credentials.user}/purge`,
    headers: { 'fastly-key': credentials.secret, 'surrogate-key': key, accept: 'application/json' },
  });
}
