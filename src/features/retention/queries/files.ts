import type { Sql } from '../../../store/database.ts';
import { IS_PRUNABLE_BUILD } from './logs.ts';

// What the journal knows about the files that retention removes from the data directory.

const BATCH = 200;

export function expiredBuildArtifacts(sql: Sql, days: number): Promise<{ id: number; build: number; file: string }[]> {
  return sql.query(
    `select a.id, a.build, a.file from expeditor.job_artifacts a join expeditor.builds b on b.id = a.build
     where not a.is_pruned and ${IS_PRUNABLE_BUILD} limit ${BATCH}`,
    [days],
  );
}

/** Their records stay, so that whoever asks for one is told what became of it. */
export async function markArtifactsPruned(sql: Sql, ids: number[]): Promise<void> {
  await sql.query('update expeditor.job_artifacts set is_pruned = true where id = any($1::integer[])', [ids]);
}

/** `busy`: a run, a job or a chore of the repository is in hand. `unserved`: it has no active project. */
export async function repositoryUse(sql: Sql, id: number): Promise<'busy' | 'idle' | 'unserved'> {
  const [use] = await sql.query<{ isBusy: boolean; isServed: boolean }>(
    `with own as (select key, active from expeditor.projects where repository_id = $1)
     select exists (select from own where active) as "isServed",
       exists (select from expeditor.leases where project in (select key from own) and expires_at > now())
       or exists (select from expeditor.chores where repository_id = $1 and held_until > now())
       or exists (select from expeditor.jobs j join expeditor.builds b on b.id = j.build
                  where j.state in ('queued', 'running') and b.project in (select key from own)) as "isBusy"`,
    [id],
  );
  if (use?.isBusy) return 'busy';
  return use?.isServed ? 'idle' : 'unserved';
}
