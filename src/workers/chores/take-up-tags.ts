import { BY_ITSELF } from '../../features/channels/rules.ts';
import type { TakeUpTags } from '../../features/chores/chore.ts';
import type { ChoreContext } from '../../features/chores/context.ts';
import { landingOf } from '../../features/releases/proposals.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { auditOfWorkloads } from '../../store/journal/audit.ts';
import { getProject } from '../../store/projects.ts';
import { findRun } from '../../store/runs.ts';
import { controlRun } from '../controls.ts';

/** Retries the run of a merged release pull request once all of its tags are on the merge commit. */
export async function takeUpTags({ services, github }: ChoreContext, chore: TakeUpTags): Promise<void> {
  const { database } = services;
  const run = await findRun(database, chore.run);
  if (run?.state !== 'failed' || run.committed) return;
  const landing = landingOf(await getProject(database, run.projectKey), run);
  const planned = run.plan?.releases.filter(({ isUntagged }) => !isUntagged) ?? [];
  if (!landing || planned.length === 0) return;
  // If it fails with the tags there, the cause is another, and every catch-up would only repeat the failure.
  const deeds = await auditOfWorkloads(database, [run.workload.key]);
  if (deeds.some((deed) => deed.run === run.id && deed.actor.via === BY_ITSELF.via)) return;
  const tags = await github.remote.tags();
  if (!planned.every(({ tag }) => tags.get(tag) === landing.merge.commit)) return;
  await controlRun(services, { control: 'retry', run: run.id, actor: BY_ITSELF, stop: run.stops }).catch(
    (error: unknown) => {
      // A person was quicker.
      if (!(error instanceof Refusal)) throw error;
    },
  );
}
