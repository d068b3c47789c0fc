import type { Context, MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { z } from 'zod';

/** A request that is answered with an error of the caller's making, or with a service being off. */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly status: ContentfulStatusCode;
  readonly code: string;

  constructor(status: ContentfulStatusCode, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

export function errorResponse(context: Context, { status, code, message }: HttpError): Response {
  return context.json({ error: { code, message } }, status);
}

export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues
    .slice(0, 5)
    .map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new HttpError(400, 'invalid_request', `${problems.join('; ')}.`);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new HttpError(400, 'invalid_request', 'The body is not JSON. Send it as application/json.');
  }
}

export function limitBody(megabytes: number): MiddlewareHandler {
  const tooLarge = new HttpError(413, 'too_large', `The body is larger than ${megabytes} MB.`);
  return bodyLimit({ maxSize: megabytes * 1024 * 1024, onError: (context) => errorResponse(context, tooLarge) });
}
