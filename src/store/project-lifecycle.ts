import { only, type Sql } from './database.ts';

// How a branch becomes a project, stops, comes back, and hands its history to another.

type HistoryStart = { commit: string; at: Date; caughtUp: string };

/** The key for a branch, which need not be a project yet. */
export async function ensureProject(sql: Sql, repositoryId: number, branch: string): Promise<number> {
  const find = 'select key from expeditor.projects where repository_id = $1 and branch = $2';
  const insert = `insert into expeditor.projects (repository_id, branch) values ($1, $2)
    on conflict (repository_id, branch) do update set branch = $2 returning key`;
  const [found] = await sql.query<{ key: number }>(find, [repositoryId, branch]);
  return (found ?? only(await sql.query<{ key: number }>(insert, [repositoryId, branch]))).key;
}

/** A project that comes back claims its alias anew, so it cannot take it from one that has claimed it meanwhile. */
export async function activateProject(sql: Sql, key: number, versionConstraint: string): Promise<void> {
  await sql.query(
    `update expeditor.projects set active = true, is_unlisted = false, version_constraint = $2,
       alias_claim = case when active then alias_claim else nextval('expeditor.alias_claims') end
     where key = $1`,
    [key, versionConstraint],
  );
}

/** `caughtUp` is where catching up starts, which is before `commit` if a merge in between may have added the config. */
export async function beginHistory(sql: Sql, key: number, found: HistoryStart): Promise<void> {
  await sql.query(
    'update expeditor.projects set found_commit = $2, found_at = $3, caught_up = $4, begins_anew = false where key = $1',
    [key, found.commit, found.at, found.caughtUp],
  );
}

/** For a project that comes back. Catch-up passes over the time between, but a merge that was in line is still owed. */
export async function resumeHistory(sql: Sql, key: number, tip: string): Promise<void> {
  await sql.query(
    'update expeditor.projects set caught_up = $2, begins_anew = false, resumed_at = now() where key = $1',
    [key, tip],
  );
}

/** For a project that is listed again. Catch-up goes through the time between, and notes its merges as missed. */
export async function endGap(sql: Sql, key: number, tip: string): Promise<void> {
  await sql.query('update expeditor.projects set gap_end = $2, begins_anew = false where key = $1', [key, tip]);
}

export async function saveCaughtUp(sql: Sql, key: number, commit: string): Promise<void> {
  await sql.query('update expeditor.projects set caught_up = $2 where key = $1', [key, commit]);
}

/** False if it was stopped already. */
export async function stopProject(sql: Sql, key: number, reason: string, isUnlisted = false): Promise<boolean> {
  const stopped = await sql.query(
    `update expeditor.projects set active = false, begins_anew = true, reason = $2, is_unlisted = $3, tip = null,
       stopped_at = now()
     where key = $1 and active returning key`,
    [key, reason, isUnlisted],
  );
  return stopped.length > 0;
}

/** For a project that stays stopped, though no longer for what stopped it. */
export async function saveStopReason(sql: Sql, key: number, reason: string): Promise<void> {
  const save = 'update expeditor.projects set reason = $2 where key = $1 and not active and found_commit is not null';
  await sql.query(save, [key, reason]);
}

/** Moves a project's history and state to another key. What is left behind is a branch that was never a project. */
export async function handOverProject(sql: Sql, from: number, to: number): Promise<void> {
  // Whoever works under the old key must stop, or a run in hand would have two workers.
  await sql.query('delete from expeditor.leases where project = $1', [from]);
  await sql.query(
    `update expeditor.projects p set active = true, begins_anew = false, found_commit = f.found_commit, found_at = f.found_at,
       caught_up = f.caught_up, alias = f.alias, alias_claim = f.alias_claim
     from expeditor.projects f where p.key = $2 and f.key = $1`,
    [from, to],
  );
  await sql.query(
    `update expeditor.projects set active = false, found_commit = null, alias = null, wiring = null, reason = null,
       is_unlisted = false where key = $1`,
    [from],
  );
  await sql.query(
    'delete from expeditor.inbox where project = $2 and workload in (select workload from expeditor.inbox where project = $1)',
    [from, to],
  );
  await sql.query('delete from expeditor.buildkite_pipelines where project = $1', [to]);
  await sql.query('delete from expeditor.components where project = $1', [to]);
  await sql.query('delete from expeditor.pending_releases where project = $1', [to]);
  await sql.query('delete from expeditor.release_comments where project = $1', [to]);
  await sql.query('delete from expeditor.changes where project = $1 and release is null', [to]);
  await sql.query(
    `delete from expeditor.releases
     where project = $2 and (path, version) in (select path, version from expeditor.releases where project = $1)`,
    [from, to],
  );
  for (const table of [
    'inbox',
    'runs',
    'components',
    'pending_releases',
    'channels',
    'moves',
    'channel_locks',
    'promotions',
    'schedules',
    'staging_areas',
    'artifacts',
    'project_tokens',
    'audit',
    'builds',
    'buildkite_pipelines',
    'release_comments',
    'releases',
    'changes',
  ]) {
    await sql.query(`update expeditor.${table} set project = $2 where project = $1`, [from, to]);
  }
}
