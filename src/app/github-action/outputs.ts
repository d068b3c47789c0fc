import { z } from 'zod';
import { storedPendingRelease } from '../../release/proposals/pending.ts';

/** What the release's process prints. Keys of a release that are not named here are passed on. */
export const resultSchema = z.object({
  releases: z
    .array(
      z.looseObject({
        component: z.string(),
        previous: z.string().nullable(),
        version: z.string(),
        tag: z.string().nullable(),
      }),
    )
    .default([]),
  pull_requests: z.array(storedPendingRelease).default([]),
  problems: z.array(z.string()).default([]),
  warnings: z.array(z.string()).default([]),
  finished: z.array(z.string()).default([]),
  outlook: z.string().optional(),
});

export type Result = z.output<typeof resultSchema>;

export const NOTHING: Result = resultSchema.parse({});

/** A dry run lists what it would release, but must not start the steps that publish. */
export function outputsOf({ releases, pull_requests }: Result, isDryRun = false): Record<string, string> {
  const last = releases.at(-1);
  return {
    released: String(last !== undefined && !isDryRun),
    releases: JSON.stringify(releases),
    version: last?.version ?? '',
    tag: last?.tag ?? '',
    'pull-requests': JSON.stringify(pull_requests),
  };
}
