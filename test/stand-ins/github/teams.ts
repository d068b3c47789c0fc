import type { Context } from 'hono';
import { authenticateToken, grants } from '../../../src/demo/github/access.ts';
import { type Site, sameName } from '../../../src/demo/github/model.ts';
import { notFound, Refusal } from '../../../src/demo/github/refusal.ts';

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
