import { z } from 'zod';
import { ARTIFACT_KINDS } from '../../release/artifacts/artifact.ts';
import { channelAfter, finalChannel, Refusal, requireChannel } from '../../release/channels/channels.ts';
import { changeLines } from '../../release/channels/shipment.ts';
import { trueSourceOf } from '../../release/workloads/stored.ts';
import type { Sql } from '../../store/database.ts';
import { type Project, versionInChannel, withComponent } from '../../store/projects.ts';
import { artifactsOf } from '../artifacts/queries/records.ts';
import type { ChangelogServices } from '../server/services.ts';
import { time } from '../server/time.ts';
import { linesOfShipment } from './changes.ts';
import { chooseHolder, isUndecided, previewRoute } from './choose-component.ts';
import { asItStands, describeForce } from './force.ts';
import type { HalfDone } from './half-done.ts';
import { findHalfDone } from './half-done.ts';
import { listMoves, MOVE_KINDS, previousVersion } from './queries/channels.ts';
import { droppedPromotions, type PromotionRecord, proposedPromotions, storedEnding } from './queries/promotions.ts';
import { channelsOf, whyFrozen, whyHeld } from './rules.ts';
import { shipmentTo } from './shipments.ts';
import { gatesOf, wayOf } from './way.ts';

// What the API shows of channels. These shapes are promised to outside programs: add to them, but change nothing.

export const moveView = z
  .object({
    id: z.int(),
    component: z.string().optional(),
    channel: z.string(),
    version: z.string(),
    previous: z.string().nullable(),
    kind: z.enum(MOVE_KINDS),
    by: z.string(),
    reason: z.string().nullable(),
    forced: z.boolean(),
    approvers: z.array(z.string()),
    source: z.string().nullable().describe('The channel that a promoted version came from.'),
    at: time,
    artifacts: z.array(
      z.object({
        kind: z.enum(ARTIFACT_KINDS),
        name: z.string(),
        variant: z.string(),
        digest: z.string().nullable(),
        size: z.int().nullable(),
      }),
    ),
  })
  .meta({ id: 'Move' });

export const shipmentView = z
  .object({
    versions: z.array(z.string()),
    changes: z.array(
      z.object({
        version: z.string(),
        title: z.string(),
        number: z.int().nullable(),
        commit: z.string(),
        wasRolledBack: z.boolean(),
      }),
    ),
    unlisted: z.int().describe('How many more changes there are.'),
    warnings: z.array(z.string()),
  })
  .meta({ id: 'Shipment', description: 'What a channel gains by a version, newest first.' });

const droppedView = z.object({
  id: z.int(),
  component: z.string().optional(),
  version: z.string().nullable(),
  requester: z.string(),
  ending: storedEnding,
});

const requestView = z.object({
  id: z.int(),
  component: z.string().optional(),
  version: z.string().nullable(),
  requester: z.string(),
  approvers: z.array(z.string()),
  approvalsNeeded: z.int(),
  gates: z
    .array(z.object({ channel: z.string(), needed: z.int(), approvers: z.array(z.string()) }))
    .describe('The approvals of the target, and of each channel that it passes over.'),
  path: z.string(),
  source: z.string(),
  reason: z.string().nullable(),
  forced: z.boolean(),
  overridden: z.array(z.string()).describe('What force overrides, in words.'),
  ships: shipmentView,
  changelog: z.array(z.string()),
});

export const channelView = z
  .object({
    name: z.string(),
    version: z.string().nullable(),
    move: moveView.nullable().describe('The move that brought that version.'),
    previous: z.string().nullable().describe('The version that a rollback would return to.'),
    frozen: z.boolean(),
    held: z.boolean(),
    requests: z.array(requestView).describe('The promotions to it that await approval.'),
    dropped: z.array(droppedView).describe('The latest requests of two weeks that ended without starting.'),
    halfDone: z.array(z.object({ version: z.string(), run: z.int(), message: z.string() })),
  })
  .meta({ id: 'Channel' });

const side = z.object({ channel: z.string(), version: z.string().nullable() });

export const diffView = z
  .object({
    project: z.string(),
    component: z.string().optional(),
    from: side,
    to: side,
    versions: z.array(z.string()).describe('Those that this server has released, newest first.'),
    changelog: z.array(z.string()),
    ships: shipmentView,
  })
  .meta({ id: 'Diff' });

export type MoveView = z.output<typeof moveView>;
export type RequestView = z.output<typeof requestView>;
export type DroppedView = z.output<typeof droppedView>;
export type ChannelView = z.output<typeof channelView>;
export type DiffView = z.output<typeof diffView>;

/** Unless one of several components has been chosen, they have the requests of all. */
export async function viewChannels(sql: Sql, project: Project): Promise<ChannelView[]> {
  const proposed = (await proposedPromotions(sql, project.key)).filter(
    ({ path }) => !project.component || path === project.path,
  );
  const dropped = await droppedPromotions(sql, project.key, project.component?.path);
  const halfDone = await findHalfDone(sql, project);
  return Promise.all(
    channelsOf(project).map((name) => viewChannel(sql, project, name, { proposed, dropped, halfDone })),
  );
}

/** Newest first. Unless a component has been chosen, they are those of all. */
export async function viewMoves(
  sql: Sql,
  project: Project,
  query: { path?: string; channel?: string | undefined; before?: number | undefined; limit: number },
): Promise<MoveView[]> {
  if (query.channel !== undefined) requireChannel(channelsOf(project), query.channel);
  const views: MoveView[] = [];
  for (const { path, component, ...move } of await listMoves(sql, {
    path: project.component?.path,
    ...query,
    project: project.key,
  })) {
    const all = await artifactsOf(sql, { key: project.key, path }, move.version);
    const artifacts = all.map(({ kind, name, variant, digest, size }) => ({ kind, name, variant, digest, size }));
    views.push({ ...move, ...(component && { component }), at: move.at.toISOString(), artifacts });
  }
  return views;
}

/** A channel, or else a version or a tag with the channel that it would go to. */
export interface DiffQuery {
  channel?: string | undefined;
  version?: string | undefined;
  to?: string | undefined;
}

/** What a promotion would bring. With nothing named, what the final channel has yet to get. */
export async function viewDiff(services: ChangelogServices, named: Project, query: DiffQuery): Promise<DiffView> {
  const { project, source, target, upTo } = await (query.version === undefined && query.to === undefined
    ? betweenChannels(services.database, named, query.channel)
    : asPromoted(services, named, query));
  const after = versionInChannel(project, target);
  const ships = await shipmentTo(services.database, project, target, upTo);
  return {
    project: project.id,
    component: project.component?.name,
    from: { channel: source, version: upTo ?? null },
    to: { channel: target, version: after ?? null },
    versions: ships.versions,
    changelog: upTo === undefined ? [] : await linesOfShipment(services, project, ships, { after, upTo }),
    ships,
  };
}

interface Compared {
  project: Project;
  source: string;
  target: string;
  upTo: string | undefined;
}

async function betweenChannels(sql: Sql, named: Project, channel: string | undefined): Promise<Compared> {
  const project = isUndecided(named)
    ? await chooseHolder(sql, named, channel ? pairOf(named, channel) : channelsOf(named))
    : named;
  const [source, target] = pairOf(project, channel);
  const upTo = versionInChannel(project, source);
  if (channel !== undefined || upTo === undefined) return { project, source, target, upTo };
  // A later channel may hold the version as well, and its promotion then starts from there.
  const { comesFrom } = await wayOf(sql, project, { version: upTo, sourceChannel: source, targetChannel: target });
  return { project, source: comesFrom, target, upTo };
}

async function asPromoted(services: ChangelogServices, named: Project, query: DiffQuery): Promise<Compared> {
  const asked = { promotable: query.version ?? query.channel, to: query.to };
  const { project, route } = await previewRoute(services, named, asked);
  const version = route.kind === 'version' ? route.promotable : versionInChannel(project, route.sourceChannel);
  const { comesFrom } = await wayOf(services.database, project, { ...route, version });
  return { project, source: comesFrom, target: route.targetChannel, upTo: version };
}

function pairOf(project: Project, channel: string | undefined): [source: string, target: string] {
  const channels = channelsOf(project);
  if (channel === undefined) {
    const target = finalChannel(channels);
    const earlier = channels.slice(0, channels.indexOf(target));
    return [earlier.find((name) => versionInChannel(project, name)) ?? earlier.at(-1) ?? target, target];
  }
  const next = channelAfter(channels, requireChannel(channels, channel));
  if (next) return [channel, next];
  throw new Refusal('last_channel', `${channel} is the last channel (${channels.join(' → ')}). Name an earlier one.`);
}

interface Pending {
  proposed: PromotionRecord[];
  dropped: PromotionRecord[];
  halfDone: HalfDone[];
}

async function viewChannel(sql: Sql, project: Project, name: string, pending: Pending): Promise<ChannelView> {
  const [move = null] = await viewMoves(sql, project, { path: project.path, channel: name, limit: 1 });
  const isForIt = ({ workload }: PromotionRecord): boolean => workload.promotion.targetChannel === name;
  return {
    name,
    version: versionInChannel(project, name) ?? null,
    move,
    previous: (await previousVersion(sql, project, name)) ?? null,
    frozen: whyFrozen(project, name) !== undefined,
    held: whyHeld(project, name) !== undefined,
    requests: await Promise.all(pending.proposed.filter(isForIt).map((record) => viewRequest(sql, project, record))),
    dropped: pending.dropped
      .filter(isForIt)
      .flatMap((record) => (record.ending ? { ...namesOf(record), ending: record.ending } : [])),
    halfDone: pending.halfDone.filter(({ channel }) => channel === name).map(({ channel: _, ...rest }) => rest),
  };
}

function namesOf({ id, workload: { promotion }, requester }: PromotionRecord): Omit<DroppedView, 'ending'> {
  return { id, component: promotion.component, version: promotion.version ?? null, requester: requester.name };
}

async function viewRequest(sql: Sql, named: Project, record: PromotionRecord): Promise<RequestView> {
  const project = named.path === record.path ? named : await withComponent(sql, named, record.path);
  const { promotion } = record.workload;
  const gates = await gatesOf(sql, project, promotion, record.approvers);
  const ships = await shipmentTo(sql, project, promotion.targetChannel, promotion.version);
  return {
    ...namesOf(record),
    approvers: record.approvers.map(({ name }) => name),
    approvalsNeeded: Math.max(0, ...gates.map(({ needed }) => needed)),
    gates,
    path: record.path,
    source: trueSourceOf(promotion),
    reason: promotion.reason ?? null,
    forced: promotion.forced,
    overridden: describeForce(await asItStands(sql, project, record)),
    ships,
    changelog: ships.versions.length > 0 ? changeLines(ships) : record.changelog,
  };
}
