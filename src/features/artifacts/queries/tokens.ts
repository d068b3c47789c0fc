import { randomBytes } from 'node:crypto';
import { sha256Of } from '../../../lib/sha256.ts';
import { only, type Sql } from '../../../store/database.ts';

/** Lets people and secret scanners tell what a token is. */
const PREFIX = 'expeditor_';

const COLUMNS = `id, project as "projectKey", label, may_publish as "mayPublish", created_at as "createdAt",
  expires_at as "expiresAt"`;
const IS_LIVE = '(expires_at is null or expires_at > now())';

/** Good for one project's files and nothing else. */
export interface ProjectToken {
  id: number;
  projectKey: number;
  label: string;
  mayPublish: boolean;
  createdAt: Date;
  expiresAt: Date | null;
}

export type NewToken = Pick<ProjectToken, 'projectKey' | 'label' | 'mayPublish'> & { lifeMs?: number | undefined };

/** Only its hash is stored, so this is the one time that the secret is known. */
export async function mintToken(sql: Sql, token: NewToken): Promise<ProjectToken & { secret: string }> {
  const secret = PREFIX + randomBytes(32).toString('hex');
  const minted = await sql.query<ProjectToken>(
    `insert into expeditor.project_tokens (project, hash, label, may_publish, expires_at)
     values ($1, $2, $3, $4, now() + $5::float8 * interval '1 millisecond') returning ${COLUMNS}`,
    [token.projectKey, sha256Of(secret), token.label, token.mayPublish, token.lifeMs ?? null],
  );
  return { ...only(minted), secret };
}

export async function findToken(sql: Sql, secret: string): Promise<ProjectToken | undefined> {
  if (!secret.startsWith(PREFIX)) return undefined;
  const text = `select ${COLUMNS} from expeditor.project_tokens where hash = $1 and ${IS_LIVE}`;
  return (await sql.query<ProjectToken>(text, [sha256Of(secret)]))[0];
}

/** Newest first. */
export function listTokens(
  sql: Sql,
  { project, before, limit }: { project: number | undefined; before: number | undefined; limit: number },
): Promise<(ProjectToken & { project: string })[]> {
  return sql.query(
    `select t.*, r.full_name || ':' || p.branch as project
     from (select ${COLUMNS} from expeditor.project_tokens where ${IS_LIVE}) t
       join expeditor.projects p on p.key = t."projectKey" join expeditor.repositories r on r.id = p.repository_id
     where ($1::integer is null or p.key = $1) and ($2::integer is null or t.id < $2) order by t.id desc limit $3`,
    [project ?? null, before ?? null, limit],
  );
}

/** False if there is none. */
export async function revokeToken(sql: Sql, id: number): Promise<boolean> {
  return (await sql.query('delete from expeditor.project_tokens where id = $1 returning id', [id])).length > 0;
}

export async function dropExpiredTokens(sql: Sql): Promise<void> {
  await sql.query(`delete from expeditor.project_tokens where not ${IS_LIVE}`);
}
