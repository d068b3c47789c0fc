import { strings } from '../../../lib/json-shapes.ts';
import type { ChannelLock } from '../../../release/channels/channels.ts';
import { json, type Sql } from '../../../store/database.ts';
import { reviewComments } from '../../notifications/queries/release-comments.ts';
import { requestReview } from './reviews.ts';

/** How many earlier versions of each channel are kept ready for a rollback. */
const ROLLBACK_DEPTH = 5;

/** Any number will do that no other advisory lock begins with. */
const CHANNELS_LOCK = 7301;

export const MOVE_KINDS = ['release', 'build', 'promotion', 'outside', 'rollback', 'unrecorded'] as const;

export interface NewMove {
  project: number;
  channel: string;
  version: string;
  kind: (typeof MOVE_KINDS)[number];
  /** Who moved it: a person's name, or `expeditor`. */
  by: string;
  reason?: string | null | undefined;
  forced?: boolean | undefined;
  approvers?: string[] | undefined;
}

export interface RecordedMove extends Pick<NewMove, 'channel' | 'version' | 'kind' | 'by'> {
  id: number;
  previous: string | null;
  reason: string | null;
  forced: boolean;
  approvers: string[];
  at: Date;
}

export interface MoveQuery {
  project: number;
  channel?: string | undefined;
  version?: string | undefined;
  before?: number | undefined;
  limit: number;
}

/** Until the transaction ends, nobody else decides anything about the project's channels. */
export async function lockProjectChannels(sql: Sql, project: number): Promise<void> {
  await sql.query('select pg_advisory_xact_lock($1, $2)', [CHANNELS_LOCK, project]);
}

/** The one way in which a channel changes. False if it holds the version already. `sql` must be a transaction. */
export async function moveChannel(sql: Sql, move: NewMove): Promise<boolean> {
  const { project, channel, version, kind, by, reason = null, forced = false, approvers = [] } = move;
  await lockProjectChannels(sql, project);
  const previous = await heldVersion(sql, project, channel);
  if (previous === version) return false;
  if (kind === 'rollback') {
    const undo = 'update expeditor.moves set undone = true where project = $1 and channel = $2 and version = $3';
    await sql.query(undo, [project, channel, previous]);
  }
  await sql.query(
    `with held as (
       insert into expeditor.channels (project, name, version) values ($1, $2, $3)
       on conflict (project, name) do update set version = $3)
     insert into expeditor.moves (project, channel, version, previous, kind, mover, reason, forced, approvers)
     values ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
    [project, channel, version, previous ?? null, kind, by, reason, forced, json(approvers)],
  );
  await reviewComments(sql, project);
  await requestReview(sql, project);
  return true;
}

export async function heldVersion(sql: Sql, project: number, channel: string): Promise<string | undefined> {
  const find = 'select version from expeditor.channels where project = $1 and name = $2';
  return (await sql.query<{ version: string }>(find, [project, channel]))[0]?.version;
}

/** What the channel of this name holds in each project of a repository. */
export async function heldInRepository(sql: Sql, repositoryId: number, channel: string): Promise<string[]> {
  const rows = await sql.query<{ version: string }>(
    `select c.version from expeditor.channels c join expeditor.projects p on p.key = c.project
     where p.repository_id = $1 and c.name = $2`,
    [repositoryId, channel],
  );
  return rows.map(({ version }) => version);
}

/** Where a rollback leads: the latest other version that the channel has held, unless that was rolled back itself. */
export async function previousVersion(sql: Sql, project: number, channel: string): Promise<string | undefined> {
  const [row] = await sql.query<{ version: string }>(
    `select m.version from expeditor.moves m join expeditor.channels c on c.project = m.project and c.name = m.channel
     where m.project = $1 and m.channel = $2 and not m.undone and m.version <> c.version order by m.id desc limit 1`,
    [project, channel],
  );
  return row?.version;
}

/** The versions that a channel of the project holds or could roll back to. Retention must leave them. */
export async function keptVersions(sql: Sql, project: number): Promise<string[]> {
  const rows = await sql.query<{ version: string }>(
    `select distinct version from (
       select version, row_number() over (partition by channel order by max(id) desc) as place
       from expeditor.moves where project = $1 and not undone group by channel, version) held
     where place <= $2`,
    [project, ROLLBACK_DEPTH + 1],
  );
  return rows.map(({ version }) => version);
}

/** The versions that were rolled back, with the channels that they left. */
export function undoneMoves(sql: Sql, project: number): Promise<Pick<NewMove, 'channel' | 'version'>[]> {
  return sql.query('select distinct channel, version from expeditor.moves where project = $1 and undone', [project]);
}

/** Newest first. */
export function listMoves(sql: Sql, { project, channel, version, before, limit }: MoveQuery): Promise<RecordedMove[]> {
  return sql.query(
    `select id, channel, version, previous, kind, mover as by, reason, forced, approvers, at from expeditor.moves
     where project = $1 and ($2::text is null or channel = $2) and ($3::text is null or version = $3)
       and ($4::integer is null or id < $4)
     order by id desc limit $5`,
    [project, channel ?? null, version ?? null, before ?? null, limit],
    { approvers: strings },
  );
}

/** How long ago a version last came to a channel, if it ever did. */
export async function timeSinceArrival(
  sql: Sql,
  project: number,
  channel: string,
  version: string,
): Promise<number | undefined> {
  const [row] = await sql.query<{ ms: number }>(
    `select (extract(epoch from now() - at) * 1000)::float8 as ms from expeditor.moves
     where project = $1 and channel = $2 and version = $3 and not undone order by id desc limit 1`,
    [project, channel, version],
  );
  return row?.ms;
}

/** Whether the version was rolled back out of the channel, and has not been there since. */
export async function wasRolledBack(sql: Sql, project: number, channel: string, version: string): Promise<boolean> {
  const [row] = await sql.query<{ undone: boolean }>(
    'select undone from expeditor.moves where project = $1 and channel = $2 and version = $3 order by id desc limit 1',
    [project, channel, version],
  );
  return row?.undone ?? false;
}

export async function lockChannel(
  sql: Sql,
  project: number,
  { channel, kind, by, reason }: ChannelLock,
): Promise<void> {
  await sql.query(
    `insert into expeditor.channel_locks (project, channel, kind, locker, reason) values ($1, $2, $3, $4, $5)
     on conflict (project, channel, kind) do update set locker = $4, reason = $5, at = now()`,
    [project, channel, kind, by, reason],
  );
}

/** Returns the kinds of lock that there were. */
export async function unlockChannel(sql: Sql, project: number, channel: string): Promise<ChannelLock['kind'][]> {
  await requestReview(sql, project);
  const remove = 'delete from expeditor.channel_locks where project = $1 and channel = $2 returning kind';
  return (await sql.query<Pick<ChannelLock, 'kind'>>(remove, [project, channel])).map(({ kind }) => kind).sort();
}
