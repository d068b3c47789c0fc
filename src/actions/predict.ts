import type { Finding } from '../config/findings.ts';
import type { Config } from '../config/schema.ts';
import type { ChangedFile } from '../release/diff.ts';
import { type Origin, stagedWorkload } from '../release/events.ts';
import type { Lookups } from '../release/filters.ts';
import type { Repository } from '../release/repository.ts';
import type { Step } from '../release/run.ts';
import { matchesWorkload, type Subscription } from '../release/subscription.ts';
import type { Agent, Variables } from '../release/template.ts';
import type { Workload } from '../release/workload.ts';
import type { ActionContext, MergeHistory, Release, ScriptResult } from './action.ts';
import { Draft, type Snapshot } from './predict-files.ts';
import { predictRun } from './predict-run.ts';
import { versionIn } from './release-files.ts';

export type ScriptRequest = Parameters<ActionContext['runScript']>[0];

/** Everything that the worker would find when the workload arrives. */
export interface Situation {
  repository: Repository;
  agent: Agent;
  config: Config;
  /** Those of loading the config. */
  findings: Finding[];
  workload: Workload;
  date: Date;
  files: Snapshot;
  lookups: Lookups;
  hasTag?(name: string): Promise<boolean>;
  /** Given if the workload is a merge into this project. */
  changesTo?: MergeHistory['changesTo'] | undefined;
  /** Runs a pre-commit script and writes its changes to the draft. Without it, scripts are taken to succeed. */
  runScript?: ((request: ScriptRequest, variables: Variables, draft: Draft) => Promise<ScriptResult>) | undefined;
}

export interface Prediction {
  /** The staging area that takes the workload in. The runs are then those of its release, with nothing else in it. */
  stagingArea: string | undefined;
  /** What the version file holds beforehand. */
  version: string | undefined;
  runs: PredictedRun[];
}

export interface PredictedRun {
  subscription: Subscription;
  steps: PredictedStep[];
  /** Absent if there is nothing to commit, or the run fails first. */
  commit: PredictedCommit | undefined;
}

export interface PredictedStep extends Step {
  /** It was not carried out, and is only taken to succeed. */
  assumed?: boolean;
  /** It is the step that chose the run's version. */
  releases?: boolean;
}

export interface PredictedCommit {
  subject: string;
  release: Release | undefined;
  changes: ChangedFile[];
}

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
