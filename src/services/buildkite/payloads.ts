import { z } from 'zod';
import type { BuildUpdate } from '../../release/builds/build.ts';

export const pipelinePayload = z.object({
  id: z.string(),
  slug: z.string().min(1),
  name: z.string(),
  repository: z.string().default(''),
  archived_at: z.string().nullish(),
});

export const buildPayload = z.object({
  id: z.string().min(1).max(100),
  number: z.int32(),
  state: z.string(),
  blocked: z.boolean().nullish(),
  commit: z.string().default(''),
  branch: z.string().default(''),
  web_url: z.string().optional(),
  finished_at: z.string().nullish(),
  meta_data: z.record(z.string(), z.coerce.string()).catch({}),
  pull_request: z
    .object({ id: z.coerce.number().pipe(z.int32()) })
    .nullish()
    .catch(null),
  rebuilt_from: z.object({ id: z.string() }).nullish().catch(null),
  triggered_from: z.object({ build_id: z.string() }).nullish().catch(null),
  pipeline: z.object({ id: z.string() }).nullish().catch(null),
});

export type RemotePipeline = z.output<typeof pipelinePayload>;
export type RemoteBuild = z.output<typeof buildPayload>;

export function toBuildUpdate(build: RemoteBuild): BuildUpdate {
  const { id: remoteId, number, web_url: url, meta_data: metaData, state } = build;
  const reason = state === 'skipped' || state === 'not_run' ? `Buildkite did not run it (${state}).` : undefined;
  // A build that somebody starts at HEAD has its commit only once an agent has checked it out.
  const commit = /^[0-9a-f]{40,64}$/.test(build.commit) ? build.commit : undefined;
  const finishedAt = z.coerce.date().safeParse(build.finished_at ?? undefined).data;
  return { state: stateOf(build), reason, remoteId, number, url, commit, finishedAt, metaData };
}

/** A build that has stopped at a block step reads `passed` or `running`, as that step chooses, and is neither. */
function stateOf({ state, blocked, finished_at }: RemoteBuild): BuildUpdate['state'] {
  if (state === 'failed') return 'failed';
  if (['canceled', 'skipped', 'not_run'].includes(state)) return 'canceled';
  if (state === 'blocked' || (blocked && (state === 'passed' || finished_at))) return 'blocked';
  return state === 'passed' ? 'passed' : 'running';
}
