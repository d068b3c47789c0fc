import { z } from 'zod';
import { type Diagnosis, storedDiagnosis } from '../config/diagnosis.ts';
import { type ConfigSummary, storedSummary } from '../config/summary.ts';
import { strings } from '../lib/json-shapes.ts';
import type { ChannelLock } from '../release/channels/channels.ts';
import type { Repository } from '../release/repositories/repository.ts';
import type { Agent } from '../release/workloads/template.ts';
import type { Workload } from '../release/workloads/workload.ts';
import { componentPathOf } from '../release/workloads/workload.ts';
import type { StoredComponent } from './components.ts';
import { componentName } from './components.ts';
import { only, type Sql } from './database.ts';
import { REPOSITORY } from './repositories.ts';

/** A project as one of its components has it, which unless `withComponent` has chosen another is the whole repository. */
export interface Project {
  /** Ours, and unlike `id` it outlives a rename. */
  key: number;
  id: string;
  repository: Repository;
  branch: string;
  active: boolean;
  /** Why it is not active, or what is wrong with its config. */
  reason: string | null;
  /** Where its history begins. Null for a branch that has never been a project. */
  foundCommit: string | null;
  foundAt: Date | null;
  /** It lost its branch, its config or its place in the policy, so what is merged until it comes back is not caught up with. */
  beginsAnew: boolean;
  /** `release_branches` has stopped it, though its branch lives on. So what is merged meanwhile can still be released. */
  isUnlisted: boolean;
  /** The tip at which it was last listed again. */
  gapEnd: string | null;
  /** When it last came back and passed over what was merged meanwhile. */
  resumedAt: Date | null;
  /** Every merge up to this commit is known. */
  caughtUp: string | null;
  tip: string | null;
  summary: ConfigSummary | null;
  routing: Routing | null;
  diagnosis: Diagnosis | null;
  /** How many merges a mistake in the config has kept from their release. */
  missedMerges: number;
  version: string | null;
  versionConstraint: string;
  /** The project that holds the alias which this one asks for: itself, unless another claimed it first. */
  aliasHolder: string | null;
  /** None if the whole repository is released as one. */
  componentCount: number;
  /** The component whose channels, versions and artifacts are meant. */
  path: string;
  /** Null unless a component has been chosen, and the project still has it. */
  component: StoredComponent | null;
  channelVersions: Record<string, string>;
  /** Those of every component. */
  locks: ChannelLock[];
  hasRunsAwaitingConfig: boolean;
  /** The passing fault that its oldest work is waiting out. */
  delayedBy: string | null;
}

/** The parts of a config that are needed between runs. */
const storedRouting = z.object({
  /** With the project's own variables filled in. */
  patterns: strings,
  schedules: z.array(z.object({ name: z.string(), cronline: z.string() })),
  areas: z.array(z.object({ name: z.string(), pattern: z.string(), timeoutMs: z.number() })),
  /** The other repositories that it inherits from, in lower case. */
  bases: strings.default([]),
});
export type Routing = z.output<typeof storedRouting>;

/** `path` is an SQL expression. */
const selectFor = (path: string): string => `
  select p.key, r.full_name || ':' || p.branch as id, ${REPOSITORY} as repository, p.branch, p.active, p.reason,
    p.found_commit as "foundCommit", p.found_at as "foundAt", p.begins_anew as "beginsAnew", p.caught_up as "caughtUp",
    p.tip, p.outline as summary, p.wiring as routing, p.diagnosis,
    p.is_unlisted as "isUnlisted", p.gap_end as "gapEnd", p.resumed_at as "resumedAt",
    (select count(*)::integer from expeditor.inbox where project = p.key and is_missed) as "missedMerges",
    coalesce(p.version, (select version from expeditor.components where project = p.key and path = '.')) as version,
    p.version_constraint as "versionConstraint",
    (select hr.full_name || ':' || h.branch
     from expeditor.projects h join expeditor.repositories hr on hr.id = h.repository_id
     where h.active and lower(h.alias) = lower(p.alias) order by h.alias_claim limit 1) as "aliasHolder",
    (select count(*)::integer from expeditor.components where project = p.key) as "componentCount",
    coalesce(${path}, '.') as path,
    (select jsonb_build_object('name', name, 'path', path, 'tagFormat', tag_format, 'version', version)
     from expeditor.components where project = p.key and path = ${path}) as component,
    (select coalesce(jsonb_object_agg(name, version), '{}') from expeditor.channels
     where project = p.key and path = coalesce(${path}, '.')) as "channelVersions",
    (select coalesce(jsonb_agg(jsonb_build_object('channel', channel, 'kind', kind, 'by', locker, 'reason', l.reason,
       'path', path, 'component', nullif(${componentName('l')}, '*'))), '[]')
     from expeditor.channel_locks l where project = p.key) as locks,
    exists (select from expeditor.runs where project = p.key and awaits_config) as "hasRunsAwaitingConfig",
    (select reason from expeditor.backoffs where project = p.key) as "delayedBy"
  from expeditor.projects p join expeditor.repositories r on r.id = p.repository_id`;

const SELECT = selectFor('null');

const JSON_COLUMNS = {
  summary: storedSummary.nullable(),
  routing: storedRouting.nullable(),
  diagnosis: storedDiagnosis.nullable(),
};

type ProjectSearch = { repositories: number[] | null; text: string; offset: number; limit: number };

export function agentOf({ repository, branch, versionConstraint }: Project): Agent {
  return { repository: repository.fullName, branch, versionConstraint };
}

export function versionInChannel({ channelVersions }: Project, channel: string): string | undefined {
  return Object.hasOwn(channelVersions, channel) ? channelVersions[channel] : undefined;
}

export async function getProject(sql: Sql, key: number): Promise<Project> {
  return only(await sql.query<Project>(`${SELECT} where p.key = $1`, [key], JSON_COLUMNS));
}

/** The project as it is now for the component at that path. */
export async function withComponent(sql: Sql, { key }: { key: number }, path: string): Promise<Project> {
  return only(await sql.query<Project>(`${selectFor('$2::text')} where p.key = $1`, [key, path], JSON_COLUMNS));
}

/** The project for the component that a workload of its own is about. Any other workload leaves it as it is. */
export async function asConcernedBy(sql: Sql, project: Project, workload: Workload): Promise<Project> {
  const path = componentPathOf(workload, project);
  return path === undefined ? project : withComponent(sql, project, path);
}

export async function installationOf(sql: Sql, key: number): Promise<number> {
  const text = `select r.installation_id::float8 as id
    from expeditor.projects p join expeditor.repositories r on r.id = p.repository_id where p.key = $1`;
  return only(await sql.query<{ id: number }>(text, [key])).id;
}

export function projectsOfRepository(sql: Sql, repositoryId: number): Promise<Project[]> {
  return sql.query(`${SELECT} where p.repository_id = $1`, [repositoryId], JSON_COLUMNS);
}

export function listProjects(sql: Sql, page: { after?: number | undefined; limit: number }): Promise<Project[]> {
  return sql.query(
    `${SELECT} where p.found_commit is not null and p.key > $1 order by p.key limit $2`,
    [page.after ?? 0, page.limit],
    JSON_COLUMNS,
  );
}

/** By name, with the stopped ones last. `repositories` are the ids to look in, or null for all. */
export function searchProjects(sql: Sql, search: ProjectSearch): Promise<Project[]> {
  const order = 'order by p.active desc, lower(r.full_name), p.branch';
  return sql.query(
    `${SELECT} where p.key in (
       select p.key from expeditor.projects p join expeditor.repositories r on r.id = p.repository_id
       where p.found_commit is not null and ($1::bigint[] is null or r.id = any($1))
         and strpos(lower(concat(r.full_name, ':', p.branch, ' ', p.alias)), lower($2)) > 0
       ${order} offset $3 limit $4)
     ${order}`,
    [search.repositories, search.text, search.offset, search.limit],
    JSON_COLUMNS,
  );
}

/** Finds a project by its id, by `owner/name` for the default branch, or by its alias, in that order. */
export async function findProject(sql: Sql, name: string): Promise<Project | undefined> {
  const [repository, ...branch] = name.split(':');
  const [byId] = await sql.query<Project>(
    `${SELECT} where p.found_commit is not null and lower(r.full_name) = lower($1)
       and (p.branch = coalesce($2, r.default_branch) or ($2 is null and p.is_unlisted and p.branch = r.former_default_branch))
     order by p.active desc, p.key desc limit 1`,
    [repository, branch.join(':') || null],
    JSON_COLUMNS,
  );
  if (byId) return byId;
  const [byAlias] = await sql.query<Project>(
    `${SELECT} where lower(p.alias) = lower($1) order by p.active desc, p.alias_claim limit 1`,
    [name],
    JSON_COLUMNS,
  );
  return byAlias;
}

/** Every id and alias by which an active project can be named. */
export async function projectNames(sql: Sql): Promise<string[]> {
  const rows = await sql.query<{ id: string; alias: string | null }>(
    `select r.full_name || ':' || p.branch as id, p.alias
     from expeditor.projects p join expeditor.repositories r on r.id = p.repository_id where p.active order by p.key`,
  );
  return rows.flatMap(({ id, alias }) => (alias ? [alias, id] : [id]));
}

export async function activeProjectKey(sql: Sql, repositoryId: number, branch: string): Promise<number | undefined> {
  const find = 'select key from expeditor.projects where repository_id = $1 and branch = $2 and active';
  return (await sql.query<{ key: number }>(find, [repositoryId, branch]))[0]?.key;
}
