import type { Sql } from '../../store/database.ts';
import { mintToken, revokeToken } from './queries/tokens.ts';

/**
 * A job's timeout starts only after its checkout, container and secrets are ready, so its token lasts this much longer.
 */
const MARGIN_MS = 3_600_000;

/** A token for publishing the project's files. It ends with `work`, or soon after the time limit if the worker dies. */
export async function withJobToken<Result>(
  sql: Sql,
  { project, job, timeoutMs }: { project: number; job: number; timeoutMs: number },
  work: (secret: string) => Promise<Result>,
): Promise<Result> {
  const token = { projectKey: project, label: `job ${job}`, mayPublish: true, lifeMs: timeoutMs + MARGIN_MS };
  const { id, secret } = await mintToken(sql, token);
  try {
    return await work(secret);
  } finally {
    // If the database is down, the token is left to expire, so that the job's outcome is not lost.
    await revokeToken(sql, id).catch(() => undefined);
  }
}
