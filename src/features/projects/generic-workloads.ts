import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { genericWorkload } from '../../release/workloads/events.ts';
import { receiveWorkload } from '../../store/journal/routes.ts';
import { getProject } from '../../store/projects.ts';
import type { QueueServices } from '../server/services.ts';

const word = z.string().regex(/^[^\s:]{1,200}$/, 'Must be one word with no colon, of up to 200 characters');

export const genericRequest = z.object({
  name: word,
  key: word.optional(),
  metadata: z
    .record(z.string().regex(/^[\w-]{1,100}$/), z.union([z.string(), z.number(), z.boolean()]).transform(String))
    .default({}),
});

export const publishedWorkload = z
  .object({
    workload: z.string(),
    projects: z.array(z.string()).describe('The projects that subscribe to it.'),
  })
  .meta({ id: 'PublishedWorkload' });

export type PublishedWorkload = z.output<typeof publishedWorkload>;

/** Lets any outside system start a subscription. With a `key`, the request is safe to repeat. */
export async function publishGeneric(
  { database, queue }: QueueServices,
  request: z.output<typeof genericRequest>,
): Promise<PublishedWorkload> {
  const { name, key = randomUUID(), metadata } = request;
  const workload = genericWorkload(name, metadata, key);
  const concerned = await database.transaction((sql) => receiveWorkload(sql, workload));
  for (const project of concerned) queue.add({ kind: 'drain', project });
  const projects = await Promise.all(concerned.map((project) => getProject(database, project)));
  return { workload: workload.id, projects: projects.map(({ id }) => id) };
}
