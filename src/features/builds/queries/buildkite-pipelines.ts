import type { Sql } from '../../../store/database.ts';

/** A pipeline on Buildkite that is ours. */
export interface OwnPipeline {
  project: number;
  name: string;
  organization: string;
  slug: string;
  remoteId: string;
  /** Of the settings that it was last given. Null once it is archived. */
  digest: string | null;
}

const SELECT = `
  select project, name, organization, slug, remote_id as "remoteId", digest from expeditor.buildkite_pipelines`;

export function ownPipelines(sql: Sql, project: number): Promise<OwnPipeline[]> {
  return sql.query(`${SELECT} where project = $1 order by name`, [project]);
}

export async function findOwnPipeline(sql: Sql, remoteId: string): Promise<OwnPipeline | undefined> {
  return (await sql.query<OwnPipeline>(`${SELECT} where remote_id = $1`, [remoteId]))[0];
}

export async function saveOwnPipeline(sql: Sql, pipeline: OwnPipeline): Promise<void> {
  const { project, name, organization, slug, remoteId, digest } = pipeline;
  await sql.query(
    `insert into expeditor.buildkite_pipelines (project, name, organization, slug, remote_id, digest)
     values ($1, $2, $3, $4, $5, $6)
     on conflict (project, name, organization) do update set slug = $4, remote_id = $5, digest = $6`,
    [project, name, organization, slug, remoteId, digest],
  );
}

/** The organizations in which a pipeline of ours is live, each with the time from which its builds are news to us. */
export function organizationsInUse(sql: Sql): Promise<{ organization: string; since: Date }[]> {
  return sql.query(
    `select organization, greatest(min(created_at), (select restored_at from expeditor.journal)) as since
     from expeditor.buildkite_pipelines
     where digest is not null group by organization`,
  );
}
