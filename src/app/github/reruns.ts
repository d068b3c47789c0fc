import { z } from 'zod';
import { runCheckIdentity } from '../../features/notifications/report-run.ts';
import type { Services } from '../../features/server/services.ts';
import { harmless } from '../../lib/text.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { auditOfWorkloads } from '../../store/journal/audit.ts';
import { stoppedRunsOfMerge } from '../../store/runs.ts';
import { controlRun } from '../../workers/controls.ts';
import { parseInput } from '../http/errors.ts';

const rerunEvent = z.object({
  repository: z.object({ id: z.int().positive() }),
  sender: z.object({ login: z.string(), id: z.int().optional() }).optional(),
  check_run: z.object({ name: z.string().optional(), external_id: z.string().nullish() }).optional(),
});

/** Retries the run whose check was re-run, or for a whole suite each of the merge's. GitHub asks for write access. */
export async function retryOnRerun(
  services: Services,
  payload: unknown,
  commit: string,
  delivery: string,
): Promise<void> {
  const { repository, sender, check_run: check } = parseInput(rerunEvent, payload);
  const login = harmless(sender?.login ?? 'unknown');
  const actor = { name: login, id: sender?.id?.toString(), via: 'github', delivery } as const;
  for (const run of await stoppedRunsOfMerge(services.database, repository.id, commit)) {
    const { name, externalId } = runCheckIdentity(run);
    if (check && (check.external_id ? check.external_id !== externalId : check.name !== name)) continue;
    const deeds = await auditOfWorkloads(services.database, [run.workload.key]);
    if (deeds.some((deed) => deed.run === run.id && deed.actor.delivery === delivery)) continue;
    await controlRun(services, { control: 'retry', run: run.id, actor, stop: run.stops }).catch((error: unknown) => {
      // Somebody else was quicker.
      if (!(error instanceof Refusal)) throw error;
    });
  }
}
