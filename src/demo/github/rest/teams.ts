import type { Context } from 'hono';
import { authenticateToken, grants } from '../access.ts';
import { type Site, sameName } from '../model.ts';
import { notFound, Refusal } from '../refusal.ts';

/** A token sees only the teams of the organisation whose installation it comes from. */
export function getTeamMembership(site: Site, context: Context): Response {
  const { org = '', team, login = '' } = context.req.param();
  const token = authenticateToken(site, context.req.header('authorization'));
  if (!token) throw new Refusal(401, 'Requires authentication');
  if (!site.installations.some(({ id, owner }) => id === token.installationId && sameName(owner, org)))
    throw notFound();
  if (!grants(token.permissions, ['members', 'read'])) throw new Refusal(403, 'Resource not accessible by integration');
  if (!site.teams.get(`${org}/${team}`.toLowerCase())?.some((member) => sameName(member, login))) throw notFound();
  return context.json({ url: context.req.url, role: 'member', state: 'active' });
}
