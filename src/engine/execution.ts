import { actionOf } from '../actions/steps.ts';
import type { Config } from '../config/schema.ts';
import type { PlannedRelease } from '../release/plan/index.ts';
import type { MergedPullRequest } from '../release/repositories/pull-request.ts';
import { isMergedInto } from '../release/repositories/pull-request.ts';
import type { RunRecord, Step, StepState } from '../release/runs/run.ts';
import { isAwaiting } from '../release/runs/waiting.ts';
import { widened } from '../release/workloads/batch.ts';
import { BRANCH_UPDATED } from '../release/workloads/branch-update.ts';
import type { Variables } from '../release/workloads/template.ts';
import type { Workload } from '../release/workloads/workload.ts';
import { happenedIn, workloadVariables } from '../release/workloads/workload.ts';
import type { Effect } from './effects.ts';
import type { Planner } from './gather/planner.ts';
import { RunLog } from './log.ts';
import type { Ports, Workspace } from './ports.ts';

/** A run while it is carried out. Its changes gather here, and reach the journal at each `save`. */
export class Execution {
  readonly ports: Ports;
  readonly run: RunRecord;
  readonly log: RunLog;
  /** Those that are not stored yet. The journal takes them out once they are. */
  readonly effects: Effect[];
  /** The files that an attempt has shown the steps to change. Their components are released even if nothing is pending. */
  editedPaths: string[] | undefined;

  readonly #outer: Execution | undefined;

  /** One that is only a part of an `outer` one shares its log and effects, and is stored as that. */
  constructor(ports: Ports, run: RunRecord, outer?: Execution) {
    this.#outer = outer;
    this.effects = outer?.effects ?? [];
    this.ports = ports;
    this.run = run;
    this.log = outer?.log ?? new RunLog((text) => ports.journal.appendLog(text));
    for (const secret of (!outer && ports.signingKey?.secrets) || []) this.log.addSecret(secret);
  }

  /** As the steps see it. A release that stands in for later merges or pushes makes it theirs too. */
  get workload(): Workload {
    return widened(this.run.workload, this.run.plan);
  }

  /** The oldest commit that the workload has brought onto the project's branch, if it is about any. */
  get cause(): string | undefined {
    const { repository, agent } = this.ports;
    const { workload } = this.run;
    const isPush = happenedIn(workload, { repository, branch: agent.branch }, BRANCH_UPDATED);
    return isPush ? workload.metadata.commit : this.merges[0]?.merge.commit;
  }

  get variables(): Variables {
    return workloadVariables(this.workload, this.ports.agent, this.run.subscription);
  }

  /** The workload's pull requests that were merged into the project's branch, oldest first. */
  get merges(): MergedPullRequest[] {
    const { repository, agent } = this.ports;
    return this.run.workload.pullRequests.filter((each) => isMergedInto(each, repository.id, agent.branch));
  }

  /** Stores that a step has begun before it does anything, so that a crash can be told from a step never started. */
  async begin(step: Step): Promise<void> {
    this.ports.signal.throwIfAborted();
    const before = { ...step };
    // Another look at what it waits for is no new start, and there may be thousands.
    if (!isAwaiting(step)) {
      Object.assign(step, { reason: null, startedAt: new Date().toISOString(), finishedAt: null });
      this.log.line(`--- ${step.action}`);
    }
    step.state = 'running';
    // An edit in memory leaves nothing behind after a crash, so there is nothing to store.
    if (actionOf(step)?.effect === 'files') return;
    await this.save().catch((error: unknown) => {
      Object.assign(step, before);
      throw error;
    });
  }

  settle(step: Step, state: StepState, reason: string): void {
    if (step.state !== 'running') this.log.line(`--- ${step.action}`);
    Object.assign(step, { state, reason: this.log.mask(reason), finishedAt: new Date().toISOString() });
    this.log.line(`${state}: ${this.log.withoutLastLines(reason)}`);
    delete step.waitingSince;
    if (state === 'succeeded') delete step.notes;
  }

  /** Leaves a step that is running to wait for something outside. */
  suspend(step: Step, reason: string): void {
    const masked = this.log.mask(reason);
    if (masked !== step.reason) this.log.line(`waiting: ${reason}`);
    Object.assign(step, {
      state: 'waiting',
      reason: masked,
      waitingSince: step.waitingSince ?? new Date().toISOString(),
    });
  }

  save(): Promise<void> {
    return this.ports.journal.save(this.#outer ?? this);
  }
}

/** What the steps before the commit share, or those after it. */
export interface RunPhase {
  execution: Execution;
  config: Config;
  workspace: Workspace;
  planner: Planner;
  /** What the first step that changed anything proposed for the commit. */
  subject?: string | undefined;
  /** Empty until a step has taken up the plan. */
  releases: PlannedRelease[];
}
