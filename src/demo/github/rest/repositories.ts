import type { Context } from 'hono';
import { authenticateToken, authorize, type Need } from '../access.ts';
import { announcePush } from '../events.ts';
import { NO_COMMIT, resolveCommit, updateRefs } from '../git/refs.ts';
import { botLogin, type HostedRepository, type Site } from '../model.ts';
import { followBranch } from '../proposals.ts';
import { Refusal } from '../refusal.ts';
import { repositoryJson } from '../resources/repositories.ts';

/** The repository in a request's path, if the request's token may do this to it. */
export function requestedRepository(site: Site, { req }: Context, need: Need): HostedRepository {
  const token = authenticateToken(site, req.header('authorization'));
  return authorize(site, token, `${req.param('owner')}/${req.param('repo')}`, need);
}

export function getRepository(site: Site, context: Context): Response {
  return context.json(repositoryJson(site, requestedRepository(site, context, ['metadata', 'read'])));
}

export async function deleteRef(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'write']);
  const ref = `refs/${context.req.param('ref')}`;
  const before = await resolveCommit(repository.gitDir, ref).catch(() => undefined);
  if (!before) throw new Refusal(422, 'Reference does not exist');
  if (ref === `refs/heads/${repository.defaultBranch}`) throw new Refusal(422, 'Cannot delete the default branch');
  if (repository.protections.has(ref)) throw new Refusal(422, 'Cannot delete this protected branch');
  const update = { ref, before, after: NO_COMMIT };
  await updateRefs(repository.gitDir, [update]);
  await announcePush(site, repository, update, botLogin(site));
  await followBranch(site, repository, update, { sender: botLogin(site) });
  return context.body(null, 204);
}
