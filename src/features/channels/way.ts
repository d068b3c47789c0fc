import { counted } from '../../lib/text.ts';
import { FIRST_CHANNEL, Refusal } from '../../release/channels/channels.ts';
import type { Promotion } from '../../release/workloads/stored.ts';
import type { Sql } from '../../store/database.ts';
import type { Actor } from '../../store/journal/audit.ts';
import type { Project } from '../../store/projects.ts';
import { channelsThatHad } from './queries/channels.ts';
import { channelsOf, rulesOf } from './rules.ts';

// A version may pass over channels, but not over what they ask for.

export interface Way {
  /** The furthest earlier channel that the version has been in. */
  comesFrom: string;
  /** Those between that one and the target. Their approvals and soak times apply too. */
  passesOver: string[];
}

/** Somebody who has approved. Without `channels`, they did so for the target. */
export type Approver = Actor & { channels?: string[] | undefined };

/** The approvals that one channel on the way asks for, and who has given them. */
export interface Gate {
  channel: string;
  needed: number;
  approvers: string[];
}

type Route = Pick<Promotion, 'version' | 'sourceChannel' | 'targetChannel'>;

export async function wayOf(
  sql: Sql,
  project: Project,
  { version, sourceChannel, targetChannel }: Route,
): Promise<Way> {
  const channels = channelsOf(project);
  const earlier = channels.slice(0, Math.max(0, channels.indexOf(targetChannel)));
  const had = version === undefined ? [] : await channelsThatHad(sql, project, version);
  // Scripts may fill channels unseen, so a version that we know nothing of is believed, unless that spares it a rule.
  const isBelieved = had.length === 0 && !earlier.some((name) => asksForAnything(project, name));
  const comesFrom = isBelieved ? sourceChannel : (earlier.findLast((name) => had.includes(name)) ?? FIRST_CHANNEL);
  return { comesFrom, passesOver: earlier.slice(earlier.indexOf(comesFrom) + 1) };
}

function asksForAnything(project: Project, channel: string): boolean {
  const { approvals, soak } = rulesOf(project, channel);
  return approvals > 0 || soak > 0;
}

export async function gatesOf(sql: Sql, project: Project, route: Route, approvers: Approver[] = []): Promise<Gate[]> {
  return gatesAlong(project, { ...route, ...(await wayOf(sql, project, route)) }, approvers);
}

/** For a route whose way has just been worked out. A stored one may be out of date. */
export function gatesAlong(
  project: Project,
  route: Route & Pick<Promotion, 'passesOver'>,
  approvers: Approver[] = [],
): Gate[] {
  const { passesOver = [] } = route;
  const gates = [...passesOver, route.targetChannel].map((channel) => ({
    channel,
    needed: rulesOf(project, channel).approvals,
    approvers: approvers
      .filter(({ channels = [route.targetChannel] }) => channels.includes(channel))
      .map(({ name }) => name),
  }));
  return gates.filter(({ needed }) => needed > 0);
}

export function isClosed({ needed, approvers }: Gate): boolean {
  return approvers.length < needed;
}

/** As in "1 of 2 approvals for qa, which it passes over: ann". */
export function describeGate({ channel, needed, approvers }: Gate, target: string): string {
  const whose = channel === target ? channel : `${channel}, which it passes over`;
  return `${approvers.length} of ${counted(needed, 'approval')} for ${whose}${approvers.length > 0 ? `: ${approvers.join(', ')}` : ''}`;
}

/** For a move that nobody can approve, such as one that is only recorded. */
export async function requireNoGates(sql: Sql, project: Project, route: Route): Promise<void> {
  const [gate] = await gatesOf(sql, project, route);
  if (!gate) return;
  throw new Refusal(
    'unapproved',
    `${gate.channel} asks for approvals, so no move to ${gate.channel === route.targetChannel ? 'it' : 'a later channel'} is recorded without them. Promote the version instead.`,
  );
}
