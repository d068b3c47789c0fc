import { TEAM, type User, type Workspace } from './workspace.ts';

/** Anybody who has not been described is a full member. */
export function ensureUser({ users }: Workspace, name: string, traits: Partial<User> = {}): User {
  const id = idOf('U', name);
  const member = { id, name, team_id: TEAM.id, deleted: false, is_bot: false, is_restricted: false };
  const user = { ...member, ...users.get(id), ...traits };
  users.set(id, user);
  return user;
}

export function addGroup(workspace: Workspace, handle: string, members: string[]): string {
  const id = idOf('S', handle);
  workspace.groups.push({ id, handle, users: members.map((name) => ensureUser(workspace, name).id) });
  return id;
}

function idOf(kind: string, name: string): string {
  return kind + name.toUpperCase().replace(/[^A-Z0-9]/g, '');
}
