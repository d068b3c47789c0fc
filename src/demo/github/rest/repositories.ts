import type { Context } from 'hono';
import { authenticateToken, authorize, type Need } from '../access.ts';
import type { HostedRepository, Site } from '../model.ts';
import { repositoryJson } from '../resources/repositories.ts';

/** The repository in a request's path, if the request's token may do this to it. */
export function requestedRepository(site: Site, { req }: Context, need: Need): HostedRepository {
  const token = authenticateToken(site, req.header('authorization'));
  return authorize(site, token, `${req.param('owner')}/${req.param('repo')}`, need);
}

export function getRepository(site: Site, context: Context): Response {
  return context.json(repositoryJson(site, requestedRepository(site, context, ['metadata', 'read'])));
}
