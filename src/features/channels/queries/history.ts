import type { Arrival, Release } from '../../../release/channels/pace.ts';
import type { PullRequest } from '../../../release/repositories/pull-request.ts';
import type { Sql } from '../../../store/database.ts';
import type { RecordedMove } from './channels.ts';

/** A project that releases more often than this in the time asked for has only its latest counted. */
export const MOST_COUNTED = 500;

export interface VersionHistory {
  version: string;
  /** The run that released it, if this server did and still has it. */
  run: number | null;
  pullRequests: Pick<PullRequest, 'number' | 'title'>[];
  /** Oldest first. */
  moves: (Pick<RecordedMove, 'channel' | 'kind' | 'by' | 'reason' | 'forced'> & { at: string; undone: boolean })[];
}

/** The versions that came last, and those that a channel holds however old they are. Newest first. */
export function versionHistories(sql: Sql, project: number, limit: number): Promise<VersionHistory[]> {
  return sql.query(
    `with moved as (
       select latest.version from expeditor.channels c, lateral (select version from expeditor.moves
         where project = $1 and channel = c.name order by id desc limit $2) latest where c.project = $1),
     known as (select version, min(id) as first from expeditor.moves
       where project = $1 and version = any(array(select version from moved)) group by version),
     shown as ((select * from known order by first desc limit $2)
       union select * from known where version in (select version from expeditor.channels where project = $1))
     select version, run.id as run,
       (select coalesce(jsonb_agg(jsonb_build_object('number', pr->'number', 'title', pr->'title')), '[]')
        from expeditor.workloads w, jsonb_array_elements(w.body->'pullRequests') pr
        where w.key = run.workload and pr->'repository'->'id' = to_jsonb(p.repository_id)) as "pullRequests",
       (select jsonb_agg(jsonb_build_object('channel', channel, 'kind', kind, 'by', mover, 'reason', m.reason,
          'forced', forced, 'undone', undone, 'at', at) order by id)
        from expeditor.moves m where project = $1 and m.version = shown.version) as moves
     from shown cross join (select repository_id from expeditor.projects where key = $1) p
       left join lateral (select id, workload from expeditor.runs r
         where project = $1 and r.version = shown.version and committed order by id limit 1) run on true
     order by first desc`,
    [project, limit],
  );
}

/** Newest first. */
export function releasesSince(sql: Sql, project: number, since: Date): Promise<Release[]> {
  return sql.query(
    `select version, at, (select (body #>> '{pullRequests,0,merge,at}')::timestamptz
         from expeditor.workloads where key = latest.workload) as "mergedAt"
     from (select version, created_at as at, workload from expeditor.runs
       where project = $1 and version is not null and committed and created_at >= $2 order by id desc limit $3) latest`,
    [project, since, MOST_COUNTED],
  );
}

/** Oldest first. A rollback ships nothing new. */
export function arrivalsSince(sql: Sql, project: number, channel: string, since: Date): Promise<Arrival[]> {
  return sql.query(
    `select version, at from expeditor.moves
     where project = $1 and channel = $2 and at >= $3 and kind <> 'rollback' order by id`,
    [project, channel, since],
  );
}
