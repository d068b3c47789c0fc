import type { BlockStep, InputStep, Pipeline, Step, TriggerStep, Variables } from '../definition/types.ts';
import type { Pool } from '../graph/index.ts';
import type { Job, JobEnd } from '../job/types.ts';

export type BuildState = 'passed' | 'failed' | 'canceled' | 'blocked';

/**
 * `skipped` was left out on purpose, and `not_run` because something before it failed. `blocked` waits for a person,
 * and `waiting` for something that is blocked.
 */
export type Verdict = BuildState | 'soft_failed' | 'skipped' | 'not_run' | 'waiting';

/** A block or an input step that has been reached. */
export interface Question {
  stepId: string;
  step: BlockStep | InputStep;
  /** Fires once nothing but a person can move the build on. A host that will not wait for one answers no by then. */
  idle: AbortSignal;
  signal: AbortSignal;
}

export interface Trigger {
  /** The same whenever the build is run again, so that the other build can be started once. */
  stepId: string;
  step: TriggerStep;
  signal: AbortSignal;
}

/**
 * What a build acts through. The build keeps nothing itself: to resume one, run it again with a host that answers from
 * what it has stored. If a method throws, the rest is stopped and `runBuild` throws the same.
 */
export interface BuildHost {
  /** The build's own variables, which beat the pipeline's and yield to a step's. */
  env: Variables;
  /** The `BUILDKITE_*` variables that describe the build, which beat all others. */
  variables: Variables;
  /** How many jobs may be dispatched at once. Builds that share a pool share its concurrency groups and sequences. */
  workers: number | Pool;
  /** Run only the steps with these keys, and what they wait for. */
  only?: string[] | undefined;
  /** Cancels the build. */
  signal: AbortSignal;
  /** Has the job done. After the signal it is to stop the job, and resolve once that has ended. */
  dispatch(job: Job, signal: AbortSignal): Promise<JobEnd>;
  /** Whether a person has released the step. The host stores the fields' values as meta-data before it says yes. */
  isReleased(question: Question): Promise<boolean>;
  /** Resolves with the other build's end or, for an `async` step, with `passed` once it has started. */
  trigger(trigger: Trigger): Promise<{ state: BuildState; reason?: string }>;
  onEvent?(event: BuildEvent): void;
}

export interface JobResult extends Omit<JobEnd, 'uploads'> {
  id: string;
  label: string;
  state: Verdict;
  /** Whether another attempt took its place. */
  retried: boolean;
}

export interface StepResult {
  id: string;
  kind: Step['kind'];
  key?: string | undefined;
  label: string;
  /** The ids of the steps that it waits for, which for a group are its members. */
  needs: string[];
  /** The id of the step that uploaded it. */
  uploader?: string | undefined;
  state: Verdict;
  reason?: string | undefined;
  jobs: JobResult[];
}

/** What is known of a step before it has its turn. */
export type StepHeader = Omit<StepResult, 'state' | 'reason' | 'jobs'>;

export interface BuildResult {
  /** A build with a failure is `failed`, even if a step of it is also blocked. */
  state: BuildState;
  /** Of a blocked build: what its `blocked_state` asks to have shown meanwhile. */
  blockedState?: BlockStep['blockedState'] | undefined;
  /** What is wrong with the pipeline itself, such as a cycle. */
  problems: string[];
  /** In the pipeline's order, with uploaded steps after their uploader. */
  steps: StepResult[];
}

export type BuildEvent =
  | { type: 'steps-added'; steps: StepHeader[] }
  | { type: 'job-started'; job: Job }
  | { type: 'job-finished'; job: Job; result: JobResult }
  | { type: 'step-finished'; result: StepResult };

export type RunBuild = (pipeline: Pipeline, host: BuildHost) => Promise<BuildResult>;
