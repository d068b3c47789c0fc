import type { Context } from 'hono';
import { z } from 'zod';
import { type Site, sameName } from '../model.ts';
import { Refusal } from '../refusal.ts';
import { labelJson } from '../resources/issues.ts';
import { readBody } from './body.ts';
import { paginate } from './paging.ts';
import { requestedRepository } from './repositories.ts';

const labelSchema = z.object({
  name: z.string().trim().min(1).max(50),
  color: z
    .string()
    .regex(/^[0-9a-f]{6}$/i)
    .optional(),
});

export function listLabels(site: Site, context: Context): Response {
  const repository = requestedRepository(site, context, ['issues', 'read']);
  return context.json(paginate(context, repository.labels).map((name) => labelJson(site, repository, name)));
}

export async function createLabel(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['issues', 'write']);
  const { name } = await readBody(context, labelSchema);
  if (repository.labels.some((label) => sameName(label, name)))
    throw new Refusal(422, 'Validation Failed: already_exists');
  repository.labels.push(name);
  return context.json(labelJson(site, repository, name), 201);
}
