import type { Sql } from '../../store/database.ts';
import { mintToken, revokeToken } from './queries/tokens.ts';

/** For the checkout, the container and the secrets, which come before a job's time begins. */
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
    // A database that is away is no reason to lose the job's outcome.
    await revokeToken(sql, id).catch(() => undefined);
  }
}
