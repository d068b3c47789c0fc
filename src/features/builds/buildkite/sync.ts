import { LastingFault, messageOf } from '../../../lib/faults.ts';
import { chooseRunner } from '../../../release/builds/build.ts';
import { activeProjectKey, getProject } from '../../../store/projects.ts';
import type { SyncPipelines } from '../../chores/chore.ts';
import type { ChoreContext } from '../../chores/context.ts';
import { ownPipelines } from '../queries/buildkite-pipelines.ts';
import { archivePipeline, ensurePipeline } from './pipelines.ts';
import { wantedPipeline } from './wanted.ts';

/** Creates and updates a project's pipelines on Buildkite, and archives the rest. Unchanged ones cost no request. */
export async function syncPipelines(
  { services, repository }: ChoreContext,
  { branch, pipelines }: SyncPipelines,
): Promise<void> {
  const { database, buildkite } = services;
  const key = buildkite && (await activeProjectKey(database, repository.id, branch));
  if (!buildkite || !key) return;
  const project = await getProject(database, key);
  const known = await ownPipelines(database, key);
  const unwanted = new Set(known.filter(({ digest }) => digest));
  const refusals: string[] = [];
  // If Buildkite refuses one pipeline, the others are still synced.
  const noteRefusal = (fault: unknown): void => {
    if (!(fault instanceof LastingFault)) throw fault;
    refusals.push(messageOf(fault));
  };
  for (const pipeline of new Map(pipelines.map((each) => [each.name, each])).values()) {
    if (chooseRunner(pipeline, true) !== 'buildkite') continue;
    try {
      const wanted = wantedPipeline(buildkite.settings, project, pipeline);
      const own = known.find(({ name, organization }) => name === wanted.name && organization === wanted.organization);
      if (own) unwanted.delete(own);
      if (own?.digest !== wanted.digest) await ensurePipeline(services, project, wanted);
    } catch (fault) {
      noteRefusal(fault);
    }
  }
  for (const own of unwanted) await archivePipeline(services, own).catch(noteRefusal);
  if (refusals.length > 0) throw new LastingFault(refusals.join(' '));
}
