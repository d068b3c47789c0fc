import { z } from 'zod';
import { LastingFault, messageOf, PassingFault } from '../../release/faults.ts';

const SECONDARY_LIMIT_MS = 60_000;

const requestError = z.object({
  status: z.number(),
  message: z.string(),
  request: z.object({ method: z.string(), url: z.string() }),
  response: z.object({ headers: z.record(z.string(), z.unknown()) }).optional(),
});

type RequestError = z.output<typeof requestError>;

/** The HTTP status behind a fault that `toFault` made. */
export function statusOf(fault: unknown): number | undefined {
  return fault instanceof Error ? requestError.safeParse(fault.cause).data?.status : undefined;
}

/** Decides whether a failed request to GitHub is worth another try. */
export function toFault(cause: unknown): Error {
  const error = requestError.safeParse(cause).data;
  if (!error?.response) return new PassingFault(`GitHub cannot be reached: ${messageOf(cause)}`, { cause });
  const { method, url } = error.request;
  const message = `GitHub answered ${method} ${new URL(url).pathname} with ${error.status}: ${error.message.slice(0, 300)}`;
  const retryAfterMs = rateLimitWait(error);
  if (error.status >= 500 || retryAfterMs !== undefined) return new PassingFault(message, { cause, retryAfterMs });
  return new LastingFault(`${message}. ${remedyFor(error.status)}`, { cause });
}

function remedyFor(status: number): string {
  if (status === 401) return 'Check APP_ID, the private key and the clock of this machine.';
  if (status === 410) return "Turn the feature on in the repository's settings.";
  return 'Check that the App is installed on the repository, with the permissions in app.yml.';
}

function rateLimitWait({ status, message, response }: RequestError): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  const header = (name: string): number => Number(response?.headers[name] ?? Number.NaN);
  if (header('retry-after') >= 0) return header('retry-after') * 1000;
  if (header('x-ratelimit-remaining') === 0 && header('x-ratelimit-reset') > 0) {
    return Math.max(0, header('x-ratelimit-reset') * 1000 - Date.now());
  }
  // A secondary limit may come with no header at all, and then only its words tell it from a missing permission.
  return status === 429 || /rate limit/i.test(message) ? SECONDARY_LIMIT_MS : undefined;
}
