import { changeLines } from '../../release/channels/shipment.ts';
import { isLower } from '../../release/versions/order.ts';
import type { ComponentKey } from '../../store/components.ts';
import type { Sql } from '../../store/database.ts';
import type { Actor } from '../../store/journal/audit.ts';
import { publishWorkload } from '../../store/journal/routes.ts';
import { type Project, versionInChannel, withComponent } from '../../store/projects.ts';
import { addReport } from '../notifications/queries/reports.ts';
import { showInSlack } from '../notifications/queries/slack-messages.ts';
import { oneLine } from '../notifications/report-text.ts';
import type { SlackServices } from '../server/services.ts';
import { auditPromotion, describeRoute } from './audit.ts';
import { describeForce } from './force.ts';
import { audienceOf, fit, headline, plainLine } from './progress.ts';
import { type Ending, type PromotionRecord, proposedPromotions, savePromotion } from './queries/promotions.ts';
import { BY_ITSELF } from './rules.ts';
import { shipmentTo } from './shipments.ts';
import { describeGate, gatesAlong, gatesOf, isClosed, wayOf } from './way.ts';

// A request that awaits approval: what people are shown of it, and how it ends without starting.

/** All that an approver has to know, as plain text. */
export async function proposalLines(sql: Sql, project: Project, record: PromotionRecord): Promise<string[]> {
  const { id, workload, approvers } = record;
  const { version, targetChannel, reason } = workload.promotion;
  const gates = await gatesOf(sql, project, workload.promotion, approvers);
  const shipment = await shipmentTo(sql, project, targetChannel, version);
  const changes = shipment.versions.length > 0 ? changeLines(shipment) : record.changelog.map(plainLine);
  return [
    `Request ${id} awaits approval, and has ${gates.map((gate) => describeGate(gate, targetChannel)).join('; ')}.`,
    ...(reason ? [`Reason: ${reason}`] : []),
    ...[...describeForce(record), ...shipment.warnings].map((warning) => `Warning: ${warning}`),
    ...(changes.length > 0 ? ['It would ship:', ...changes] : ['No change is known that it would ship.']),
  ];
}

/** Posts or rewrites its Slack message, which has the buttons. */
export async function showProposal(
  sql: Sql,
  { slack }: SlackServices,
  project: Project,
  record: PromotionRecord,
): Promise<void> {
  if (!slack) return;
  const { id, workload } = record;
  const lines = (await proposalLines(sql, project, record)).map(oneLine);
  const hint = `To reject it with a reason, use the command \`reject ${id} REASON\`.`;
  const text = `${fit([`:raised_hand: ${headline(project, workload)}`, ...lines])}\n${hint}`;
  for (const channel of audienceOf(project, workload))
    await showInSlack(sql, { topic: workload.key, channel }, text, id);
}

/** As in "Request 7 was rejected by ann: too late". */
export function describeEnding(id: number, { kind, by, reason }: Ending): string {
  const how = kind === 'overtaken' ? 'was overtaken' : `was ${kind} by ${by}`;
  return `Request ${id} ${how}${reason ? `: ${reason}` : '.'}`;
}

/** Returns what happened, in words. */
export async function dropRequest(
  sql: Sql,
  services: SlackServices,
  project: Project,
  proposed: PromotionRecord,
  { actor, kind, reason }: Pick<Ending, 'kind' | 'reason'> & { actor: Actor },
): Promise<string> {
  const ending = { kind, by: actor.name, reason, at: new Date().toISOString() };
  const record: PromotionRecord = { ...proposed, state: 'dropped', ending };
  const { id, workload, requester } = record;
  const message = describeEnding(id, ending);
  await savePromotion(sql, record);
  await auditPromotion(
    sql,
    record,
    'reject',
    actor,
    `${message} It was to promote ${describeRoute(workload.promotion)}.`,
  );
  for (const channel of services.slack ? audienceOf(project, workload) : []) {
    const subject = { topic: workload.key, channel };
    await showInSlack(sql, subject, `:no_entry_sign: ${headline(project, workload)} ${oneLine(message)}`);
    // A message that is rewritten alerts nobody.
    if (kind !== 'withdrawn' && requester.via === 'slack')
      await addReport(sql, { ...subject, run: null, text: `<@${requester.id}>: ${oneLine(message)}` });
  }
  return message;
}

/**
 * After a channel has changed: drops the component's requests that it has overtaken, starts those that only lacked the
 * approvals of a channel which the version has now been through, and shows what the others would ship now.
 */
export async function reviewRequests(
  sql: Sql,
  services: SlackServices,
  { key, path }: ComponentKey,
  channel: string,
): Promise<void> {
  const proposed = (await proposedPromotions(sql, key)).filter((record) => record.path === path);
  if (proposed.length === 0) return;
  const project = await withComponent(sql, { key }, path);
  const held = versionInChannel(project, channel);
  const ending = { actor: BY_ITSELF, kind: 'overtaken', reason: `${channel} has gone on to ${held}.` } as const;
  for (const record of proposed) {
    const { version, targetChannel } = record.workload.promotion;
    const isOvertaken = targetChannel === channel && (version === held || isLower(version, held));
    await (isOvertaken
      ? dropRequest(sql, services, project, record, ending)
      : reconsider(sql, services, project, record));
  }
}

async function reconsider(
  sql: Sql,
  services: SlackServices,
  project: Project,
  proposed: PromotionRecord,
): Promise<void> {
  const record = await advanceRequest(sql, services, project, proposed);
  if (record.state === 'started')
    await auditPromotion(
      sql,
      record,
      'promote',
      BY_ITSELF,
      `Request ${record.id} lacks no approval any more, and starts.`,
    );
}

/** Stores a request with the way that its version would take now. It starts if it has every approval on that way. */
export async function advanceRequest(
  sql: Sql,
  services: SlackServices,
  project: Project,
  proposed: PromotionRecord,
): Promise<PromotionRecord> {
  const promotion = { ...proposed.workload.promotion, ...(await wayOf(sql, project, proposed.workload.promotion)) };
  const isWaiting = gatesAlong(project, promotion, proposed.approvers).some(isClosed);
  const workload = { ...proposed.workload, promotion };
  const record: PromotionRecord = { ...proposed, workload, state: isWaiting ? 'proposed' : 'started' };
  await savePromotion(sql, record);
  await (isWaiting ? showProposal(sql, services, project, record) : publishWorkload(sql, workload, project.key));
  return record;
}
