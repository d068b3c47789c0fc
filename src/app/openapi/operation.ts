import type { Context, Handler } from 'hono';
import type { z } from 'zod';
import { parseQuery } from '../api/queries.ts';
import { parseInput, parseJson } from '../http/errors.ts';

/** A schema for JSON, or the media type of anything else. */
export type Content = z.ZodType | string;

/** What a route takes and gives. Its method and path are read from the router. */
export interface Operation {
  /** Its `operationId`. */
  name: string;
  summary: string;
  /** Who may call it; by default, only the admin. A `signature` is its sender's own, in headers. */
  access?: 'anyone' | 'signature' | 'any token' | 'anyone or any token';
  query?: z.ZodObject;
  body?: Content;
  /** An empty body then counts as `{}`. */
  isBodyOptional?: true;
  /** By status. Any other has an error's shape. */
  replies: Record<number, Content[]>;
}

interface JsonOperation<Query, Body, Reply> extends Omit<Operation, 'query' | 'body' | 'replies'> {
  query?: z.ZodObject & z.ZodType<Query>;
  body?: z.ZodType<Body>;
  status?: 201 | 202;
  reply: z.ZodType<Reply>;
}

const operations = new WeakMap<object, Operation>();

export function operationOf(handler: object): Operation | undefined {
  return operations.get(handler);
}

/** A handler of JSON. The schemas that describe it are those that parse its input and type its reply. */
export function operation<Query, Body, Reply>(
  { status, reply, ...about }: JsonOperation<Query, Body, Reply>,
  answer: (input: { query: Query; body: Body }, context: Context) => Promise<NoInfer<Reply>>,
): Handler {
  return described({ ...about, replies: { [status ?? 200]: [reply] } }, async (context) => {
    const query = about.query && parseQuery(about.query, context);
    const text = about.body ? (await context.req.text()) || (about.isBodyOptional ? '{}' : '') : '';
    const body = about.body && parseInput(about.body, parseJson(text));
    return context.json((await answer({ query, body } as { query: Query; body: Body }, context)) as object, status);
  });
}

/** For a handler that reads its own request and makes its own response: a stream, a text, a signed delivery. */
export function described(about: Operation, handler: (context: Context) => Response | Promise<Response>): Handler {
  operations.set(handler, about);
  return handler;
}
