import { harmless } from '../../lib/text.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { isOnGitHub } from '../../release/channels/people.ts';
import type { Slack } from '../../services/slack/client.ts';
import type { SlackDirectory, SlackUser } from '../../services/slack/directory.ts';
import type { Actor } from '../../store/journal/audit.ts';
import type { Project } from '../../store/projects.ts';

const ID = /^[UWS][A-Z\d_]+$/;

/** Who a signed request says it is from. Slack signs those of guests and outside users too. */
export interface Sender {
  id: string;
  name?: string | undefined;
  team?: string | undefined;
}

export interface Member {
  id: string;
  /** Unlike a display name, no two members have the same. */
  username: string | undefined;
  actor: Actor;
}

export async function requireMember(slack: Slack | undefined, sender: Sender): Promise<Member> {
  const directory = requireDirectory(slack);
  const { id } = sender;
  const [workspace, user] = await Promise.all([directory.workspace(), directory.user(id)]);
  if (!user || !isFullMember(user) || !belongsTo(workspace, user, sender)) {
    throw new Refusal(
      'not_a_member',
      'This is not allowed: it takes a full member of the workspace, and no guest, bot or outside user. Ask a member.',
    );
  }
  return { id, username: user.name, actor: { name: harmless(sender.name || user.name || id), id, via: 'slack' } };
}

export async function requireAllowed(slack: Slack | undefined, member: Member, project: Project): Promise<void> {
  const allowed = project.summary?.allowed;
  if (!allowed || (await isListed(requireDirectory(slack), member, allowed))) return;
  const remedy =
    allowed.length > 0 ? 'Ask someone who is, or have yourself added.' : 'It is empty or wrong, so nobody is.';
  throw new Refusal(
    'not_allowed',
    `This is not allowed: you are not in promote.allowed of ${project.id}. ${remedy}${dashboardHint(allowed)}`,
  );
}

export async function requireApprover(
  slack: Slack | undefined,
  member: Member,
  channel: string,
  approvers: string[],
): Promise<void> {
  if (await isListed(requireDirectory(slack), member, approvers)) return;
  throw new Refusal(
    'not_allowed',
    `This is not allowed: you are not among the approvers of ${channel}. Ask one of them.${dashboardHint(approvers)}`,
  );
}

/** A block's `allowed_teams` are user groups here. They narrow `promote.allowed`, and never widen it. */
export async function requireInTeams(slack: Slack | undefined, member: Member, teams: string[]): Promise<void> {
  // A team's name is no member's, whatever a member calls themselves.
  if (teams.length === 0 || (await isListed(requireDirectory(slack), { ...member, username: undefined }, teams)))
    return;
  throw new Refusal(
    'not_allowed',
    `This is not allowed: the step is for ${teams.join(', ')}. Ask someone in such a user group.${dashboardHint(teams)}`,
  );
}

function dashboardHint(list: string[]): string {
  return list.some(isOnGitHub)
    ? ' If you are listed by GitHub login or team, sign in to the dashboard and do it there.'
    : '';
}

function requireDirectory(slack: Slack | undefined): SlackDirectory {
  if (slack) return slack.directory;
  throw new Refusal('not_configured', 'This is refused until SLACK_BOT_TOKEN is set, which tells who is a member.');
}

function isFullMember(user: SlackUser): boolean {
  const isGuest = user.is_restricted || user.is_ultra_restricted;
  return !(isGuest || user.deleted || user.is_bot || user.is_app_user || user.is_stranger);
}

/** In an Enterprise organisation, a member's own team may be another of its workspaces. */
function belongsTo(workspace: string, user: SlackUser, sender: Sender): boolean {
  if (user.enterprise_user?.teams?.includes(workspace)) return true;
  const teams = [user.team_id, sender.team].filter(Boolean);
  return teams.length > 0 && teams.every((team) => team === workspace);
}

/** An id is never compared with a name, since people choose their names. */
async function isListed(directory: SlackDirectory, { id, username }: Member, allowed: string[]): Promise<boolean> {
  const entries = allowed.filter((entry) => !isOnGitHub(entry)).map((entry) => entry.replace(/^@/, ''));
  const names = entries.filter((entry) => !ID.test(entry)).map((name) => name.toLowerCase());
  if (entries.includes(id) || (username && names.includes(username.toLowerCase()))) return true;
  const named = names.length > 0 ? await directory.groups() : [];
  const groups = [
    ...entries.filter((entry) => ID.test(entry) && entry.startsWith('S')),
    ...named.filter(({ handle }) => names.includes(handle.toLowerCase())).map((group) => group.id),
  ];
  for (const group of groups) if ((await directory.members(group)).includes(id)) return true;
  return false;
}
