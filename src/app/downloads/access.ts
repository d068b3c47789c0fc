import type { Context } from 'hono';
import type { Viewer } from '../../features/artifacts/queries/files.ts';
import { findToken, type ProjectToken } from '../../features/artifacts/queries/tokens.ts';
import type { Services } from '../../features/server/services.ts';
import type { Sql } from '../../store/database.ts';
import { currentPerson } from '../dashboard/sign-in/people.ts';
import { Sessions } from '../dashboard/sign-in/sessions.ts';
import type { AdminToken } from '../http/admin-token.ts';
import { bearerOf, unauthorized } from '../http/bearer.ts';

export type Caller = 'admin' | ProjectToken | undefined;

/** Nobody if no token was sent. A wrong one is refused even where none is needed, so that the mistake shows. */
export async function callerOf(context: Context, sql: Sql, adminToken: AdminToken): Promise<Caller> {
  const given = bearerOf(context);
  if (!given) return undefined;
  const caller = (await findToken(sql, given)) ?? (adminToken.accepts(context, given) && 'admin');
  if (caller) return caller;
  throw unauthorized(context, 'The token is wrong, revoked or out of date. Ask the operator for a new one.');
}

/** By the token, or else by the dashboard's session. That a repository is public does not open its channels. */
export async function viewerOf(context: Context, services: Services, adminToken: AdminToken): Promise<Viewer> {
  const caller = await callerOf(context, services.database, adminToken);
  if (caller) return typeof caller === 'object' ? caller.projectKey : caller;
  const session = await new Sessions(services, adminToken.value).find(context);
  if (!session?.person) return session && 'admin';
  const person = await currentPerson(services, session);
  return person && { repositories: person.readable };
}
