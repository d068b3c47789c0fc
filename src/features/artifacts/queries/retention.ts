import type { Sql } from '../../../store/database.ts';

export interface Expiry {
  project: number;
  keptVersions: string[];
  /** Whatever is in one of these stays. */
  keptChannels: string[];
  keepMs: number;
}

export async function projectsWithContents(sql: Sql): Promise<number[]> {
  const rows = await sql.query<{ project: number }>('select distinct project from expeditor.artifacts where is_stored');
  return rows.map(({ project }) => project);
}

/**
 * Lets go of the bytes of each version that nothing has happened to for `keepMs`. The records stay, so the version can
 * still never be published with other bytes.
 */
export async function expireVersions(sql: Sql, { project, keptVersions, keptChannels, keepMs }: Expiry): Promise<void> {
  await sql.query(
    `with idle as (
       select a.version from expeditor.artifacts a
         left join expeditor.artifact_channels c on c.artifact = a.id
         left join expeditor.blobs b on b.digest = a.digest and a.is_stored
       where a.project = $1 and a.version <> all($2::text[]) group by a.version
       having max(greatest(a.created_at, c.reached_at, b.wanted_at)) <= now() - $4::float8 * interval '1 millisecond'
         and not coalesce(bool_or(c.channel = any($3::text[])), false)),
     expired as (
       update expeditor.artifacts set is_stored = false
       where project = $1 and is_stored and version in (select version from idle) returning digest)
     update expeditor.blobs set wanted_at = now() where digest in (select digest from expired)`,
    [project, keptVersions, keptChannels, keepMs],
  );
}
