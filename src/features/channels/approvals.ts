import { z } from 'zod';
import { Refusal } from '../../release/channels/channels.ts';
import { reasonsOf } from '../../release/channels/promotion-checks.ts';
import { isLower } from '../../release/versions/order.ts';
import type { Sql } from '../../store/database.ts';
import type { Actor } from '../../store/journal/audit.ts';
import type { Project } from '../../store/projects.ts';
import { versionInChannel, withComponent } from '../../store/projects.ts';
import type { MoveServices, QueueServices } from '../server/services.ts';
import { auditPromotion, describeRoute } from './audit.ts';
import { asItStands, unseenFailures } from './force.ts';
import { advanceRequest, describeEnding, dropRequest } from './proposals.ts';
import { findPromotion, openPromotions, type PromotionRecord } from './queries/promotions.ts';
import { lockProject, requireUnfrozen } from './request.ts';
import type { Approver } from './way.ts';
import { gatesAlong, gatesOf, isClosed } from './way.ts';

// Whoever calls these has made sure that the actor is who they say. For a rejection, they have also asked `channelsDecidedBy`.

export const decided = z
  .object({
    id: z.int(),
    project: z.string(),
    message: z.string(),
  })
  .meta({ id: 'Decision' });

export type Decided = z.output<typeof decided>;

type Decision = (sql: Sql, project: Project, record: PromotionRecord) => Promise<string>;

/** Throws unless the actor may approve for this channel. */
export type ApproverCheck = (channel: string) => Promise<void>;

/** The last approval that is needed starts the promotion. One counts for each channel on the way that lists the actor. */
export async function approve(
  services: MoveServices,
  id: number,
  actor: Actor,
  check: ApproverCheck,
): Promise<Decided> {
  const channels = await channelsDecidedBy(services.database, await requirePromotion(services.database, id), check);
  return decide(services, id, async (sql, project, proposed) => {
    const { promotion } = proposed.workload;
    await requireApprovable(sql, project, proposed, { ...actor, channels });
    const current = await asItStands(sql, project, proposed);
    const news = unseenFailures(proposed, current.overridden ?? []);
    if (news.length > 0) {
      await advanceRequest(sql, services, project, { ...current, approvers: [] });
      return `What request ${id} is forced past has changed, so it has to be approved anew. ${reasonsOf(news)}`;
    }
    const approvers = [...proposed.approvers, { ...actor, channels }];
    const record = await advanceRequest(sql, services, project, { ...proposed, approvers });
    const closed = gatesAlong(project, record.workload.promotion, approvers).filter(isClosed);
    const missing = Math.max(0, ...closed.map(({ needed, approvers }) => needed - approvers.length));
    const outlook = missing > 0 ? `It needs ${missing} more.` : 'It starts now.';
    const message = `${actor.name} approved request ${id}, to promote ${describeRoute(promotion)}. ${outlook}`;
    await auditPromotion(sql, record, 'approve', actor, message);
    return message;
  });
}

export function reject(services: MoveServices, id: number, actor: Actor, reason?: string): Promise<Decided> {
  return decide(services, id, (sql, project, proposed) => {
    const kind = isRequester(proposed, actor) ? 'withdrawn' : 'rejected';
    return dropRequest(sql, services, project, proposed, { actor, kind, reason: reason ?? null });
  });
}

export function isRequester({ requester }: PromotionRecord, actor: Actor): boolean {
  return requester.id !== undefined && requester.id === actor.id && requester.via === actor.via;
}

/** Of the channels that ask for approvals of a request, those that pass `check`. Throws its refusal if none does. */
export async function channelsDecidedBy(sql: Sql, record: PromotionRecord, check: ApproverCheck): Promise<string[]> {
  const { promotion } = record.workload;
  const gates = await gatesOf(sql, await withComponent(sql, { key: record.projectKey }, record.path), promotion);
  // The config may have stopped asking since.
  const channels = gates.length > 0 ? gates.map(({ channel }) => channel) : [promotion.targetChannel];
  const results = await Promise.allSettled(channels.map(check));
  const passed = channels.filter((_, at) => results[at]?.status === 'fulfilled');
  if (passed.length > 0) return passed;
  throw results.find((result) => result.status === 'rejected')?.reason;
}

/** Throws the refusal that `approve` would, so a page can ask before it offers the button. */
export async function requireApprovable(
  sql: Sql,
  project: Project,
  record: PromotionRecord,
  approver: Approver,
): Promise<void> {
  const { promotion } = record.workload;
  if (!project.active) throw new Refusal('stopped', `Nothing can be approved while ${project.id} is stopped.`);
  requireFreshApprover(record, approver);
  requireUnfrozen(project, promotion.targetChannel);
  await requireNotOvertaken(sql, project, record);
  const closed = (await gatesOf(sql, project, promotion, record.approvers)).filter(isClosed);
  if (closed.length === 0 || closed.some(({ channel }) => approver.channels?.includes(channel))) return;
  const whose = closed.map(({ channel }) => channel).join(' and ');
  throw new Refusal(
    'cannot_approve',
    `All that it lacks is the approvals of ${whose}, and you are not among those approvers.`,
  );
}

/** A request that was made to go backwards is overtaken only by what has come since, which drops it. */
async function requireNotOvertaken(
  sql: Sql,
  project: Project,
  { workload, overridden }: PromotionRecord,
): Promise<void> {
  const { version, targetChannel: channel, forced } = workload.promotion;
  const goesBack = forced && (overridden?.some(({ name }) => name === 'forwards') ?? true);
  const moving = (await openPromotions(sql, project, channel)).filter(({ state }) => state !== 'proposed');
  const later = [
    ...(goesBack ? [] : [versionInChannel(project, channel)]),
    ...moving.map((each) => each.workload.promotion.version),
  ].find((other) => isLower(version, other));
  if (later)
    throw new Refusal('overtaken', `${later} has overtaken it on the way to ${channel}, so it can only be rejected.`);
}

export async function requirePromotion(sql: Sql, id: number): Promise<PromotionRecord> {
  const record = await findPromotion(sql, id);
  if (record) return record;
  throw new Refusal(
    'unknown_request',
    `There is no request ${id}. A project's status lists those that await approval.`,
  );
}

async function decide({ database, queue }: QueueServices, id: number, decision: Decision): Promise<Decided> {
  const { projectKey: key, path } = await requirePromotion(database, id);
  const decided = await database.transaction(async (sql) => {
    const project = await lockProject(sql, { key, path });
    const record = await requirePromotion(sql, id);
    requireUndecided(record);
    return { id, project: project.id, message: await decision(sql, project, record) };
  });
  queue.add({ kind: 'drain', project: key });
  return decided;
}

function requireUndecided({ id, state, ending }: PromotionRecord): void {
  if (state === 'proposed') return;
  const since = ending
    ? describeEnding(id, ending)
    : `Request ${id} ${state === 'dropped' ? 'was rejected' : 'has started'}.`;
  throw new Refusal('already_decided', `Nothing was changed. ${since}`);
}

function requireFreshApprover({ requester, approvers }: PromotionRecord, actor: Actor): void {
  const refuse = (message: string): Refusal => new Refusal('cannot_approve', message);
  if (!actor.id)
    throw refuse(
      'An approval takes a named person, and the admin token is none. Approve in Slack, or sign in with GitHub.',
    );
  if (isSamePerson(requester, actor)) throw refuse('You asked for this promotion, so somebody else has to approve it.');
  if (approvers.some((other) => isSamePerson(other, actor))) throw refuse('You have approved it already.');
}

/**
 * Ids of Slack and of GitHub cannot be compared, so across the two the name has to do. The two allow different
 * punctuation in a name, so it is left out.
 */
function isSamePerson(a: Actor, b: Actor): boolean {
  if (!a.id || !b.id) return false;
  const letters = ({ name }: Actor): string => name.toLowerCase().replace(/[\s._-]/g, '');
  return (a.via === 'slack') === (b.via === 'slack') ? a.id === b.id : letters(a) === letters(b);
}
