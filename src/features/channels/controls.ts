import { z } from 'zod';
import {
  FIRST_CHANNEL,
  finalChannel,
  Refusal,
  requireChannel,
  requireVersion,
} from '../../release/channels/channels.ts';
import type { Sql } from '../../store/database.ts';
import { type Actor, type NewAuditEntry, recordAudit } from '../../store/journal/audit.ts';
import type { Project } from '../../store/projects.ts';
import { requireActiveProject } from '../projects/projects.ts';
import type { Services } from '../server/services.ts';
import { lockChannel, moveChannel, unlockChannel } from './queries/channels.ts';
import { lockProject, requireUnfrozen } from './request.ts';
import { channelsOf, rulesOf } from './rules.ts';

export interface ChannelRequest {
  project: string;
  /** Without it, the channel of final releases. */
  channel?: string | undefined;
  reason?: string | undefined;
  actor: Actor;
}

export const channelChange = z
  .object({
    project: z.string(),
    channel: z.string(),
    message: z.string(),
  })
  .meta({ id: 'ChannelChange' });

export type ChannelChange = z.output<typeof channelChange>;

export function freeze(services: Pick<Services, 'database'>, request: ChannelRequest): Promise<ChannelChange> {
  const { actor, reason = null } = request;
  return changeChannel(services, request, async (sql, project, channel) => {
    if (channel === FIRST_CHANNEL) {
      throw new Refusal(
        'first_channel',
        `Every release starts in ${channel}, so it cannot be frozen. Name a later channel.`,
      );
    }
    await lockChannel(sql, project.key, { channel, kind: 'freeze', by: actor.name, reason });
    await audit(sql, project, 'freeze', request, `Froze ${channel}.`);
    const message = `Froze ${channel} of ${project.id}. Nothing is promoted to it until somebody unfreezes it.`;
    return { project: project.id, channel, message };
  });
}

/** Lifts a freeze, and the hold that a rollback has left. */
export function unfreeze(services: Pick<Services, 'database'>, request: ChannelRequest): Promise<ChannelChange> {
  return changeChannel(services, request, async (sql, project, channel) => {
    const lifted = (await unlockChannel(sql, project.key, channel)).map((kind) => `the ${kind}`).join(' and ');
    const stays = rulesOf(project, channel).frozen ? ` The config freezes ${channel}, so change it there.` : '';
    if (!lifted) throw new Refusal('not_frozen', `Nobody has frozen ${channel} or rolled it back.${stays}`);
    await audit(sql, project, 'unfreeze', request, `Lifted ${lifted} of ${channel}.`);
    return { project: project.id, channel, message: `Lifted ${lifted} of ${channel} in ${project.id}.${stays}` };
  });
}

/** Takes note of a move that was made without us. It runs nothing, and moves no artifact. */
export function recordMove(
  services: Pick<Services, 'database'>,
  request: ChannelRequest & { version: string },
): Promise<ChannelChange> {
  const { actor, reason } = request;
  const version = request.version.replace(/^v(?=\d)/i, '');
  return changeChannel(services, request, async (sql, project, channel) => {
    requireVersion(version, channelsOf(project));
    requireUnfrozen(project, channel);
    requireNoApprovals(project, channel);
    const move = { project: project.key, channel, version, by: actor.name, reason };
    if (await moveChannel(sql, { ...move, kind: 'outside' }))
      await audit(sql, project, 'record', request, `Recorded that ${channel} holds ${version}.`);
    return { project: project.id, channel, message: `${channel} of ${project.id} holds ${version}.` };
  });
}

/**
 * Recording a move would bypass approvals: a rollback could then put that version's artifacts in the channel, or a
 * later channel take it automatically.
 */
function requireNoApprovals(project: Project, channel: string): void {
  if (rulesOf(project, channel).approvals === 0) return;
  throw new Refusal(
    'unapproved',
    `${channel} asks for approvals, so no move to it is recorded without them. Promote the version instead.`,
  );
}

/** Does `change` in a transaction that has the project's channels to itself. */
export async function changeChannel<Result>(
  { database }: Pick<Services, 'database'>,
  request: ChannelRequest,
  change: (sql: Sql, project: Project, channel: string) => Promise<Result>,
): Promise<Result> {
  const project = await requireActiveProject(database, request.project, 'changed');
  const channels = channelsOf(project);
  const channel = requireChannel(channels, request.channel ?? finalChannel(channels));
  return database.transaction(async (sql) => change(sql, await lockProject(sql, project), channel));
}

export function audit(
  sql: Sql,
  project: Project,
  action: NewAuditEntry['action'],
  { actor, reason }: ChannelRequest,
  what: string,
  workloadKey: string | null = null,
): Promise<void> {
  const detail = reason ? `${what} Reason: ${reason}` : what;
  return recordAudit(sql, { action, actor, projectKey: project.key, run: null, workloadKey, detail });
}
