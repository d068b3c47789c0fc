import type { Context } from 'hono';
import { authenticateToken, grants } from '../../../src/demo/github/access.ts';
import { MAINTAINER, type Site, sameName } from '../../../src/demo/github/model.ts';
import { notFound, Refusal } from '../../../src/demo/github/refusal.ts';
import { requestedRepository } from '../../../src/demo/github/rest/repositories.ts';
import { findUser } from '../../../src/demo/github/users.ts';

/** The logins in each team, by `org/team` in lower case. */
export type Teams = Map<string, string[]>;

/** A token sees only the teams of the organisation whose installation it comes from. */
export function getTeamMembership(site: Site, teams: Teams, context: Context): Response {
  const { org = '', team, login = '' } = context.req.param();
  const token = authenticateToken(site, context.req.header('authorization'));
  if (!token) throw new Refusal(401, 'Requires authentication');
  if (!site.installations.some(({ id, owner }) => id === token.installationId && sameName(owner, org)))
    throw notFound();
  if (!grants(token.permissions, ['members', 'read'])) throw new Refusal(403, 'Resource not accessible by integration');
  if (!teams.get(`${org}/${team}`.toLowerCase())?.some((member) => sameName(member, login))) throw notFound();
  return context.json({ url: context.req.url, role: 'member', state: 'active' });
}

/** The maintainer has the role of that name, which counts as `write`. Everybody else may read, unless given more. */
export function getPermission(site: Site, context: Context): Response {
  const repository = requestedRepository(site, context, ['metadata', 'read']);
  const login = context.req.param('login') ?? '';
  const given = findUser(site, login)?.roles.get(repository) ?? 'read';
  const [permission, role] = sameName(login, MAINTAINER) ? ['write', 'maintain'] : [given, given];
  return context.json({ permission, role_name: role, user: null });
}
