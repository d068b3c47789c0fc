import { RunLog } from '../../engine/log.ts';
import { showProgress } from '../../features/channels/progress.ts';
import type { Lookups } from '../../release/runs/filters.ts';
import type { Step, StepState } from '../../release/runs/run.ts';
import type { Variables } from '../../release/workloads/template.ts';
import { workloadVariables } from '../../release/workloads/workload.ts';
import { giveWay } from '../../services/right-of-way.ts';
import type { Sql } from '../../store/database.ts';
import { appendLog } from '../../store/journal/logs.ts';
import { agentOf } from '../../store/projects.ts';
import { type Run, saveRun } from '../../store/runs.ts';
import { lookupsFor } from '../lookups.ts';
import type { Turn } from '../turn.ts';
import { BY_A_PERSON, Cancelled } from './cancellation.ts';

type Effect = (sql: Sql) => Promise<void>;

/** A run in progress. Changes gather here and reach the journal, under the lease, at each `save`. */
export class RunRecord {
  readonly turn: Turn;
  readonly run: Run;
  readonly log: RunLog;
  readonly lookups: Lookups;
  readonly takenAt = performance.now();
  readonly #effects: Effect[] = [];

  constructor(turn: Turn, run: Run) {
    this.turn = turn;
    this.run = run;
    this.lookups = lookupsFor(turn);
    this.log = new RunLog((text) => turn.lease.write((sql) => appendLog(sql, run.id, text)));
  }

  get variables(): Variables {
    return workloadVariables(this.run.workload, agentOf(this.turn.project), this.run.subscription);
  }

  /** Has something done in the transaction that next stores the run, so that it happens exactly if that does. */
  withNextSave(effect: Effect): void {
    this.#effects.push(effect);
  }

  /** Stores that a step has begun before it does anything, so that a crash can be told from a step never started. */
  async begin(step: Step): Promise<void> {
    this.turn.signal.throwIfAborted();
    const before = { ...step };
    Object.assign(step, { state: 'running', reason: null, startedAt: new Date().toISOString(), finishedAt: null });
    this.log.line(`--- ${step.action}`);
    const { services, project } = this.turn;
    await this.save((sql) => showProgress(sql, services, project, this.run.workload)).catch((error: unknown) => {
      Object.assign(step, before);
      throw error;
    });
  }

  settle(step: Step, state: StepState, reason: string): void {
    if (step.state !== 'running') this.log.line(`--- ${step.action}`);
    Object.assign(step, { state, reason: this.log.mask(reason), finishedAt: new Date().toISOString() });
    this.log.line(`${state}: ${reason}`);
  }

  /** `alongside` is stored in the same transaction. Throws `Cancelled` if a person has cancelled the run. */
  async save(alongside?: Effect): Promise<void> {
    const isSaved = await this.write(async (sql) => {
      const saved = await saveRun(sql, this.run);
      await alongside?.(sql);
      return saved;
    });
    if (!isSaved) throw new Cancelled(BY_A_PERSON);
  }

  /** A transaction that also stores the log and the effects so far. They tell of what was done, whatever comes next. */
  async write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    await giveWay();
    const text = await this.log.take();
    const result = await this.turn.lease.write(async (sql) => {
      if (text) await appendLog(sql, this.run.id, text);
      for (const effect of this.#effects) await effect(sql);
      return work(sql);
    });
    this.#effects.length = 0;
    return result;
  }
}
