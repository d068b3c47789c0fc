import { setMaxListeners } from 'node:events';
import { LastingFault } from '../../lib/faults.ts';
import type { Cell, Pipeline, TriggerStep } from '../definition/types.ts';
import { mayUpload } from '../definition/uploads.ts';
import { TaskGraph } from '../graph/index.ts';
import type { Job, JobEnd } from '../job/types.ts';
import { Activity } from './activity.ts';
import { locksOf, makeJob } from './jobs.ts';
import { type Entry, layOut, type Origin } from './layout.ts';
import { retryJudge } from './retries.ts';
import { MOST_JOBS, Schedule } from './schedule.ts';
import { Turns } from './turns.ts';
import type { BuildHost, BuildResult, JobResult, RunBuild, StepHeader, StepResult, Verdict } from './types.ts';
import { covers, gravest, hindrance, judgeBuild, judgeJob, type StepVerdict, wholeVerdict } from './verdicts.ts';

export const runBuild: RunBuild = (pipeline, host) => new Build(host).run(pipeline);

/** A step's failure is a verdict that others read. A task of the graph fails only if the host does. */
class Build {
  readonly #host: BuildHost;
  readonly #graph: TaskGraph;
  readonly #schedule: Schedule;
  readonly #turns = new Turns();
  readonly #activity = new Activity(() => this.#unstall());
  readonly #failing = new AbortController();
  readonly #problems: string[] = [];
  /** The steps that have a job or a question under way or behind them. */
  readonly #begun = new Set<Entry>();
  readonly #ranks = new Map<Entry, number>();

  constructor(host: BuildHost) {
    this.#host = host;
    this.#graph = new TaskGraph({ workers: host.workers, signal: host.signal });
    this.#schedule = new Schedule(this.#graph, (entry, signal) => this.#perform(entry, signal));
    setMaxListeners(0, this.#failing.signal);
  }

  async run({ steps, env }: Pipeline): Promise<BuildResult> {
    if (this.#add(steps, { prefix: '', env })) this.#select();
    if (this.#problems.length > 0) return { state: 'failed', problems: this.#problems, steps: [] };
    this.#activity.check();
    const { state, failures } = await this.#graph.run();
    if (failures[0]) throw failures[0].error;
    const { entries } = this.#schedule;
    return {
      ...(state === 'cancelled' ? { state: 'canceled' } : judgeBuild(entries, this.#problems)),
      problems: this.#problems,
      steps: entries.filter(({ uploader }) => !uploader).flatMap(resultsOf),
    };
  }

  #add(steps: Pipeline['steps'], origin: Origin): boolean {
    const entries = layOut(steps, origin);
    if (!this.#tolerating(() => this.#schedule.add(entries, origin.uploader))) return false;
    for (const entry of entries) {
      this.#ranks.set(entry, (origin.uploader && this.#ranks.get(origin.uploader)) ?? this.#ranks.size);
      for (const cell of entry.cells) this.#turns.join(cell);
    }
    this.#host.onEvent?.({ type: 'steps-added', steps: entries.map(describe) });
    return true;
  }

  /** An unknown key stops the build before it starts, unless an upload may yet bring it. */
  #select(): void {
    const { only } = this.#host;
    const { entries } = this.#schedule;
    if (only?.length) this.#tolerating(() => this.#schedule.keepOnly(only));
    if (entries.some(({ step }) => mayUpload(step))) return;
    this.#problems.push(...entries.flatMap((entry) => this.#schedule.unknownKey(entry) ?? []));
  }

  #tolerating(act: () => void): boolean {
    try {
      act();
      return true;
    } catch (error) {
      if (!(error instanceof LastingFault)) throw error;
      this.#problems.push(error.message);
      return false;
    }
  }

  #unstall(): void {
    if (this.#turns.admitOutOfTurn() || this.#schedule.stopAwaiting()) this.#activity.check();
  }

  async #perform(entry: Entry, signal: AbortSignal): Promise<void> {
    const jobs: JobResult[] = [];
    const outcome = this.#foregone(entry) ?? (await this.#act(entry, jobs, signal));
    for (const cell of entry.cells) this.#turns.leave(cell);
    entry.result = { ...describe(entry), ...outcome, jobs };
    if (outcome.state === 'failed') this.#failing.abort();
    this.#host.onEvent?.({ type: 'step-finished', result: entry.result });
  }

  /** The outcome of a step that has nothing to do, or may not do it. */
  #foregone(entry: Entry): StepVerdict | undefined {
    if (entry.omitted) return { state: 'skipped', reason: entry.omitted };
    if (entry.step.kind === 'group') return { state: gravest(entry.edges.map(({ to }) => wholeVerdict(to))) };
    const unknown = this.#schedule.unknownKey(entry);
    if (!unknown) return hindrance(entry);
    if (this.#schedule.entries.some(({ result }) => result?.state === 'blocked')) {
      return { state: 'waiting', reason: 'waits for a step that has not been uploaded' };
    }
    this.#problems.push(unknown);
    return { state: 'not_run', reason: 'it depends on an unknown key' };
  }

  async #act(entry: Entry, jobs: JobResult[], signal: AbortSignal): Promise<StepVerdict> {
    const { id: stepId, step } = entry;
    if (step.kind === 'command') {
      const verdicts = await Promise.all(entry.cells.map((cell) => this.#runCell(entry, cell, jobs, signal)));
      return { state: gravest(verdicts), reason: entry.omitted };
    }
    this.#begun.add(entry);
    if (step.kind === 'trigger') return this.#trigger(stepId, step, signal);
    if (step.kind !== 'block' && step.kind !== 'input') return { state: 'passed' };
    const isReleased = await this.#activity.question((idle) => this.#host.isReleased({ stepId, step, idle, signal }));
    if (isReleased) return { state: 'passed' };
    return { state: signal.aborted ? 'canceled' : 'blocked' };
  }

  async #trigger(stepId: string, step: TriggerStep, signal: AbortSignal): Promise<StepVerdict> {
    const { state, reason } = await this.#activity.work(() => this.#host.trigger({ stepId, step, signal }));
    return { state: state === 'failed' && covers(step.softFail, 1) ? 'soft_failed' : state, reason };
  }

  async #runCell(entry: Entry, cell: Cell, jobs: JobResult[], signal: AbortSignal): Promise<Verdict> {
    try {
      if (cell.skipped) return 'skipped';
      await this.#turns.wait(cell);
      const shouldRetry = retryJudge(cell.retry);
      for (let retries = 0; ; retries++) {
        const job = makeJob(entry, cell, retries, this.#host);
        const ended = await this.#activity.work(() => this.#runJob(entry, job));
        if (!ended) return entry.omitted ? 'skipped' : 'canceled';
        const { uploads, ...end } = ended;
        const retried = !signal.aborted && shouldRetry(end);
        const result = { ...end, id: job.id, label: cell.label, state: judgeJob(cell, end), retried };
        if (!retried && !this.#takeUploads(entry, job, uploads)) result.state = 'failed';
        jobs.push(result);
        this.#host.onEvent?.({ type: 'job-finished', job, result });
        if (retried) continue;
        if (result.state === 'failed') this.#failing.abort();
        return result.state;
      }
    } finally {
      this.#turns.leave(cell);
    }
  }

  /** Resolves with nothing if the job was called off before it had a worker. */
  async #runJob(entry: Entry, job: Job): Promise<JobEnd | undefined> {
    const { cell } = job;
    let end: JobEnd | undefined;
    const run = async (stop: AbortSignal): Promise<void> => {
      const signal = cell.cancelOnBuildFailing ? AbortSignal.any([stop, this.#failing.signal]) : stop;
      if (signal.aborted || entry.omitted) return;
      this.#begun.add(entry);
      this.#host.onEvent?.({ type: 'job-started', job });
      end = await this.#host.dispatch(job, signal).catch((error: unknown) => {
        if (signal.aborted) return { exitStatus: -1, cause: 'canceled' } as const;
        throw error;
      });
    };
    const rank = (this.#ranks.get(entry) ?? 0) - cell.priority * MOST_JOBS;
    this.#graph.add([{ id: job.id, locks: locksOf(cell), rank, run }]);
    await this.#graph.ended(job.id);
    return end;
  }

  #takeUploads(uploader: Entry, job: Job, uploads: JobEnd['uploads'] = []): boolean {
    if (uploads.length === 0 || this.#graph.isStopped) return true;
    for (const entry of uploads.some(({ replace }) => replace) ? this.#schedule.entries : []) {
      const isUnderWay = this.#begun.has(entry) || entry.result || entry.step.kind === 'group';
      if (!isUnderWay) entry.omitted ??= 'replaced by an upload';
    }
    const kept = uploads.slice(
      Math.max(
        0,
        uploads.findLastIndex(({ replace }) => replace),
      ),
    );
    // Taken as one list, so that a barrier in one upload also holds the steps of the next.
    const steps = kept.flatMap(({ pipeline }) => pipeline.steps);
    const env = Object.assign({}, uploader.env, ...kept.map(({ pipeline }) => pipeline.env));
    return this.#add(steps, { prefix: `${job.id}.`, env, uploader });
  }
}

function describe({ id, step: { kind, key, label }, edges, uploader }: Entry): StepHeader {
  return { id, kind, key, label, needs: edges.map(({ to }) => to.id), uploader: uploader?.id };
}

function resultsOf(entry: Entry): StepResult[] {
  const unreached: StepVerdict = entry.omitted ? { state: 'skipped', reason: entry.omitted } : { state: 'canceled' };
  return [entry.result ?? { ...describe(entry), ...unreached, jobs: [] }, ...entry.uploaded.flatMap(resultsOf)];
}
