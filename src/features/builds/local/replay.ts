import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Variables } from '../../../pipelines/definition/types.ts';
import type { JobEnd } from '../../../pipelines/job/types.ts';
import { type BuildEvent, type BuildHost, type BuildResult, runBuild } from '../../../pipelines/runner/index.ts';
import { locksOf } from '../../../pipelines/runner/jobs.ts';
import type { NewJob } from '../queries/jobs.ts';
import type { Plan, StepState } from '../queries/local-builds.ts';

// No process keeps a build in memory. Whenever something has happened, the build is played again from its start with
// the ends that are stored, in their order, and whatever it then asks for is what comes next.

/** The runner takes a turn of the event loop to hand out jobs, and another to notice a stall. */
const QUIET_TURNS = 3;

export interface Replay {
  /** Absent while the build waits for a job. */
  result?: BuildResult;
  /** Every job that the build has come to, whether or not it has ended. */
  reached: NewJob[];
  /** The slots of jobs that it has called off, and of those that a retry rule has followed up. */
  calledOff: Set<string>;
  retried: Set<string>;
  steps: StepState[];
}

/** `ends` are by slot, in the order in which they came. */
export async function replay(
  { pipeline, variables }: Plan,
  env: Variables,
  ends: Map<string, JobEnd>,
): Promise<Replay> {
  const host = new ReplayHost(env, variables, ends);
  let over: { result: BuildResult } | { fault: unknown } | undefined;
  runBuild(pipeline, host).then(
    (result) => (over = { result }),
    (fault: unknown) => (over = { fault }),
  );
  await host.play();
  if (over && 'fault' in over) throw over.fault;
  const { reached, calledOff, retried } = host;
  const steps = over?.result.steps.map(({ jobs: _, ...step }) => step) ?? [...host.steps.values()];
  return { ...over, reached, calledOff, retried, steps };
}

class ReplayHost implements BuildHost {
  readonly env: Variables;
  readonly variables: Variables;
  /** Workers have limits of their own. */
  readonly workers = Number.MAX_SAFE_INTEGER;
  readonly signal = new AbortController().signal;
  readonly reached: NewJob[] = [];
  readonly calledOff = new Set<string>();
  readonly retried = new Set<string>();
  readonly steps = new Map<string, StepState>();
  readonly #ends = new Map<string, Promise<JobEnd>>();
  readonly #cues: (() => void)[] = [];
  #quietTurns = 0;

  constructor(env: Variables, variables: Variables, ends: Map<string, JobEnd>) {
    this.env = env;
    this.variables = variables;
    for (const [slot, end] of ends) this.#ends.set(slot, new Promise((resolve) => this.#cues.push(() => resolve(end))));
  }

  async play(): Promise<void> {
    for (const cue of this.#cues) await this.#settle().then(cue);
    await this.#settle();
  }

  async #settle(): Promise<void> {
    for (this.#quietTurns = 0; this.#quietTurns < QUIET_TURNS; this.#quietTurns++) await nextTurn();
  }

  dispatch: BuildHost['dispatch'] = (job, signal) => {
    const { id: slot, stepId: step, cell } = job;
    const { key, label, priority, concurrency } = cell;
    const ordered = concurrency?.method === 'ordered' ? concurrency.group : undefined;
    const locks = [
      ...locksOf({ ...cell, concurrency: undefined }),
      ...locksOf({ ...cell, sequences: [] }).map((lock) => ({ ...lock, ordered })),
    ];
    signal.addEventListener('abort', () => this.calledOff.add(slot));
    return this.#reach({ slot, kind: 'command', step, key, label, task: job, locks, priority }, 'running');
  };

  isReleased: BuildHost['isReleased'] = ({ stepId: slot, step, idle }) => {
    const end = this.#reach(
      { slot, kind: 'block', step: slot, key: step.key, label: step.label, task: step },
      'blocked',
    );
    if (this.#ends.has(slot)) return end.then(() => true);
    return new Promise((resolve) => idle.addEventListener('abort', () => resolve(false)));
  };

  trigger: BuildHost['trigger'] = async ({ stepId: slot, step }) => {
    const job: NewJob = { slot, kind: 'trigger', step: slot, key: step.key, label: step.label, task: step };
    const { exitStatus, cause, problem: reason } = await this.#reach(job, 'running');
    return { state: cause === 'canceled' ? 'canceled' : exitStatus === 0 ? 'passed' : 'failed', reason };
  };

  onEvent(event: BuildEvent): void {
    this.#quietTurns = 0;
    if (event.type === 'job-finished' && event.result.retried) this.retried.add(event.job.id);
    if (event.type === 'steps-added') {
      for (const step of event.steps) this.steps.set(step.id, { ...step, state: 'waiting' });
    }
    if (event.type === 'step-finished') {
      const { jobs: _, ...step } = event.result;
      this.steps.set(step.id, step);
    }
  }

  /** A job that has not ended never does in this replay. */
  #reach(job: NewJob, state: string): Promise<JobEnd> {
    const step = this.steps.get(job.step ?? '');
    if (step) step.state = state;
    this.#quietTurns = 0;
    this.reached.push(job);
    return this.#ends.get(job.slot) ?? new Promise(() => undefined);
  }
}
