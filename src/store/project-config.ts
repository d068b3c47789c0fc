import { type Diagnosis, storedDiagnosis } from '../config/diagnosis.ts';
import type { ConfigSummary } from '../config/summary.ts';
import { json, type Sql } from './database.ts';
import type { Routing } from './projects.ts';

// What is kept of a project's config between runs.

/**
 * Notes the commit that the project was read at, and what is wrong with its config there. A run may end after its project
 * was stopped, and must leave the reason for that standing.
 */
export async function saveProblem(sql: Sql, key: number, tip: string, problem: string | null): Promise<void> {
  await sql.query('update expeditor.projects set tip = $2, reason = $3 where key = $1 and active', [key, tip, problem]);
}

/** Returns the one that it replaces, or nothing if that was the same. */
export async function saveDiagnosis(
  sql: Sql,
  key: number,
  diagnosis: Diagnosis,
): Promise<{ former: Diagnosis | null } | undefined> {
  const [replaced] = await sql.query<{ former: Diagnosis | null }>(
    `update expeditor.projects p set diagnosis = $2
     from (select diagnosis from expeditor.projects where key = $1 for no key update) old
     where p.key = $1 and old.diagnosis is distinct from $2 returning old.diagnosis as former`,
    [key, json(diagnosis)],
    { former: storedDiagnosis.nullable() },
  );
  return replaced;
}

export async function saveSummary(
  sql: Sql,
  key: number,
  summary: ConfigSummary,
  version: string | undefined,
): Promise<void> {
  await sql.query(
    `update expeditor.projects set outline = $2, version = $3, alias = $4,
       alias_claim = case when lower(alias) = lower($4) then alias_claim else nextval('expeditor.alias_claims') end
     where key = $1`,
    [key, json(summary), version ?? null, summary.alias],
  );
}

/** False if it was the same already. */
export async function saveRouting(sql: Sql, key: number, routing: Routing): Promise<boolean> {
  const update =
    'update expeditor.projects set wiring = $2 where key = $1 and wiring is distinct from $2 returning key';
  return (await sql.query(update, [key, json(routing)])).length > 0;
}
