import type { Context } from 'hono';
import { z } from 'zod';
import { parseOrKeep } from '../json.ts';
import { Refusal } from '../refusal.ts';

export const titleSchema = z.string().trim().min(1).max(256);
export const shaSchema = z.string().regex(/^[0-9a-f]{40}$/);
export const bodySchema = z.string().max(65_536);

export async function readBody<Schema extends z.ZodType>(context: Context, schema: Schema): Promise<z.output<Schema>> {
  const request = schema.safeParse(parseOrKeep(await context.req.text()) ?? {});
  if (!request.success) throw new Refusal(422, `Invalid request.\n\n${z.prettifyError(request.error)}`);
  return request.data;
}
