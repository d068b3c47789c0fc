import type { Context } from 'hono';
import { z } from 'zod';
import { sha256Of } from '../../../lib/sha256.ts';

const MAX_PAGE_SIZE = 100;

// GitHub falls back to its defaults rather than refuse a bad value.
const pagingSchema = z.object({
  page: z.coerce.number().int().positive().catch(1),
  per_page: z.coerce.number().int().positive().catch(30),
});

/** The page of items that a request asks for. Sets the `Link` header that leads to the others. */
export function paginate<Item>(context: Context, items: Item[]): Item[] {
  const { page, per_page } = pagingSchema.parse(context.req.query());
  const size = Math.min(per_page, MAX_PAGE_SIZE);
  const last = Math.ceil(items.length / size);
  const pages = { ...(page > 1 && { first: 1, prev: page - 1 }), ...(page < last && { next: page + 1, last }) };
  const links = Object.entries(pages).map(([relation, number]) => `<${pageUrl(context, number)}>; rel="${relation}"`);
  if (links.length > 0) context.header('link', links.join(', '));
  return items.slice((page - 1) * size, page * size);
}

/** Answers 304 to a client that already has this very reply. */
export function replyIfChanged(context: Context, reply: object): Response {
  const etag = `W/"${sha256Of(JSON.stringify(reply))}"`;
  context.header('etag', etag);
  return context.req.header('if-none-match') === etag ? context.body(null, 304) : context.json(reply);
}

function pageUrl(context: Context, page: number): URL {
  const url = new URL(context.req.url);
  url.searchParams.set('page', String(page));
  return url;
}
