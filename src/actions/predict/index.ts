import { type Origin, stagedWorkload } from '../../release/workloads/events.ts';
import { matchesWorkload } from '../../release/workloads/subscription.ts';
import type { Release } from '../action.ts';
import { versionIn } from '../release-files.ts';
import { Draft } from './files.ts';
import { predictRun } from './run.ts';
import type { PredictedRun, Prediction, Situation } from './types.ts';

export type * from './types.ts';

/** What each subscription would do with a workload, in the order that they would run. It changes nothing. */
export async function predict(situation: Situation): Promise<Prediction> {
  const { config, agent, repository } = situation;
  const area = config.staging_areas.find(({ pattern }) => matchesWorkload(pattern, agent, situation.workload));
  const origin: Origin = { repository, branch: agent.branch };
  const workload = area ? stagedWorkload(origin, area.name, [situation.workload], 'predicted') : situation.workload;
  const subscriptions = config.subscriptions
    .filter(({ pattern }) => matchesWorkload(pattern, agent, workload))
    .sort((a, b) => (a.delayMs ?? 0) - (b.delayMs ?? 0));

  const runs: PredictedRun[] = [];
  let { files } = situation;
  for (const subscription of subscriptions) {
    const draft = new Draft(files);
    const run = await predictRun({ ...situation, workload }, subscription, draft, files !== situation.files);
    if (run.commit && !subscription.pullRequest) files = draft;
    runs.push(run);
  }
  return { stagingArea: area?.name, version: await currentVersion(situation), runs };
}

export function wouldFail({ steps }: PredictedRun): boolean {
  return steps.some(({ state }) => state === 'failed');
}

/** The release that the branch ends up with. */
export function releaseOf({ runs }: Prediction): Release | undefined {
  return runs.findLast(({ commit }) => commit?.release)?.commit?.release;
}

/** A version file that is unfit is for the step that needs it to report. */
export function currentVersion({ config, files }: Pick<Situation, 'config' | 'files'>): Promise<string | undefined> {
  const path = config.github.version_file;
  return files
    .find(path)
    .then((file) => versionIn(path, file?.bytes))
    .catch(() => undefined);
}
