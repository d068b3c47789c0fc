import { strings } from '../../../lib/json-shapes.ts';
import type { ReleaseRun } from '../../../release/channels/promotion-checks.ts';
import type { PullRequest } from '../../../release/repositories/pull-request.ts';
import { storedSteps } from '../../../release/runs/stored.ts';
import { storedPromotionWorkload } from '../../../release/workloads/stored.ts';
import type { PromotionWorkload, Workload } from '../../../release/workloads/workload.ts';
import { json, only, type Sql } from '../../../store/database.ts';
import { type Actor, storedActor } from '../../../store/journal/audit.ts';

/** A promotion that somebody has asked for. */
export interface PromotionRecord {
  id: number;
  projectKey: number;
  workload: PromotionWorkload;
  requester: Actor;
  approvers: Actor[];
  /** `started`: its workload is published. `admitted`: it has passed the checks at the start of its first run. */
  state: 'proposed' | 'started' | 'admitted' | 'dropped';
  /** What it would ship, as shown to those who approve. */
  changelog: string[];
}

const COLUMNS = 'id, project as "projectKey", workload, requester, approvers, state, changelog';

const JSON_COLUMNS = {
  workload: storedPromotionWorkload,
  requester: storedActor,
  approvers: storedActor.array(),
  changelog: strings,
};

export type RecentRelease = { version: string; pullRequests: Pick<PullRequest, 'number' | 'title'>[] };

export async function addPromotion(sql: Sql, record: Omit<PromotionRecord, 'id'>): Promise<PromotionRecord> {
  const { projectKey, workload, requester, state, changelog } = record;
  return only(
    await sql.query<PromotionRecord>(
      `insert into expeditor.promotions (project, workload_key, workload, requester, state, changelog)
       values ($1, $2, $3, $4, $5, $6) returning ${COLUMNS}`,
      [projectKey, workload.key, json(workload), json(requester), state, json(changelog)],
      JSON_COLUMNS,
    ),
  );
}

export async function savePromotion(sql: Sql, { id, state, approvers }: PromotionRecord): Promise<void> {
  const update = 'update expeditor.promotions set state = $2, approvers = $3 where id = $1';
  await sql.query(update, [id, state, json(approvers)]);
}

export async function findPromotion(sql: Sql, id: number): Promise<PromotionRecord | undefined> {
  return (
    await sql.query<PromotionRecord>(`select ${COLUMNS} from expeditor.promotions where id = $1`, [id], JSON_COLUMNS)
  )[0];
}

export async function promotionOf(sql: Sql, { key }: Workload): Promise<PromotionRecord | undefined> {
  const find = `select ${COLUMNS} from expeditor.promotions where workload_key = $1`;
  return (await sql.query<PromotionRecord>(find, [key], JSON_COLUMNS))[0];
}

/** The promotions to a channel that await approval or will go on by themselves. A stopped run waits for a person. */
export function openPromotions(sql: Sql, project: number, channel: string): Promise<PromotionRecord[]> {
  return sql.query(
    `select ${COLUMNS} from expeditor.promotions p
     where project = $1 and workload->'promotion'->>'targetChannel' = $2 and (state = 'proposed'
       or exists (select from expeditor.inbox i where i.workload = p.workload_key and i.project = $1 and outcome is null)
       or exists (select from expeditor.runs r where r.workload = p.workload_key and r.project = $1
                    and (r.state in ('queued', 'running') or r.due_at is not null)))
     order by id`,
    [project, channel],
    JSON_COLUMNS,
  );
}

/**
 * The first later promotion to the same channel that has begun and leaves this one nothing to do: one of the same
 * version, or any if this one was forced, since force was for the channel as it was then.
 */
export async function successorOf(sql: Sql, { key }: Workload): Promise<PromotionRecord | undefined> {
  const [row] = await sql.query<{ id: number }>(
    `with asked as (
       select p.id, p.state, p.workload_key, w.body->'promotion' as move
       from expeditor.promotions p join expeditor.workloads w on w.key = p.workload_key
       where p.project = (select project from expeditor.promotions where workload_key = $1))
     select later.id from asked own join asked later on later.id > own.id and later.state = 'admitted'
     where own.workload_key = $1 and later.move->>'targetChannel' = own.move->>'targetChannel'
       and (own.move->>'forced' = 'true'
         or coalesce(later.move->>'version', later.move->>'promotable') = coalesce(own.move->>'version', own.move->>'promotable'))
     order by later.id limit 1`,
    [key],
  );
  return row && findPromotion(sql, row.id);
}

/** Who has rolled the promotion's target back since it started, if anybody has. */
export async function rolledBackSince(
  sql: Sql,
  project: number,
  workload: PromotionWorkload,
): Promise<string | undefined> {
  const [row] = await sql.query<{ mover: string }>(
    `select mover from expeditor.moves where project = $1 and channel = $2 and kind = 'rollback'
       and at > (select received_at from expeditor.workloads where key = $3) order by id limit 1`,
    [project, workload.promotion.targetChannel, workload.key],
  );
  return row?.mover;
}

export async function releaseRunOf(sql: Sql, project: number, version: string): Promise<ReleaseRun | undefined> {
  const [run] = await sql.query<ReleaseRun>(
    'select id, state, steps from expeditor.runs where project = $1 and version = $2 and committed order by id desc limit 1',
    [project, version],
    { steps: storedSteps },
  );
  return run;
}

/** The project's latest releases with its own merges, newest first. Another repository's may be private. */
export function recentReleases(sql: Sql, project: number, limit: number): Promise<RecentRelease[]> {
  return sql.query(
    `select r.version, (select coalesce(jsonb_agg(jsonb_build_object('number', pr->'number', 'title', pr->'title')), '[]')
         from jsonb_array_elements(w.body->'pullRequests') pr
         where pr->'repository'->'id' = to_jsonb(p.repository_id)) as "pullRequests"
     from expeditor.runs r join expeditor.workloads w on w.key = r.workload
       join expeditor.projects p on p.key = r.project
     where r.project = $1 and r.version is not null and r.committed order by r.id desc limit $2`,
    [project, limit],
  );
}
