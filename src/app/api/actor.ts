import type { Context } from 'hono';
import type { Actor } from '../../store/journal/audit.ts';

/** There is one token, so its holders cannot be told apart. */
export function actorOf({ req }: Context): Actor {
  return { name: 'admin', via: req.header('user-agent') === 'expeditor-cli' ? 'cli' : 'api' };
}
