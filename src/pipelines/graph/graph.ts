import { setMaxListeners } from 'node:events';
import { LastingFault } from '../../lib/faults.ts';
import { Pool } from './pool.ts';
import { CycleFault, findCycle } from './shape.ts';
import type { GraphEvent, GraphOptions, GraphResult, Snapshot, Task, TaskEnd, TaskState } from './types.ts';

interface Node {
  task: Task;
  state: TaskState;
  unmet: Set<string>;
  dependents: Node[];
  watchers: ((end: TaskEnd) => void)[];
  withdraw?: () => void;
}

const hasEnded = (state: TaskState): state is TaskEnd =>
  state !== 'blocked' && state !== 'unblocked' && state !== 'running';

/** Runs tasks, each as soon as what it needs has succeeded and a worker and its locks are free. It is run once. */
export class TaskGraph {
  readonly #nodes = new Map<string, Node>();
  readonly #failures: GraphResult['failures'] = [];
  readonly #stop = new AbortController();
  readonly #options: GraphOptions;
  readonly #pool: Pool;
  #unfinished = 0;
  /** Set once the run has begun. */
  #onDrained?: () => void;

  constructor(options: GraphOptions) {
    this.#options = options;
    this.#pool = options.workers instanceof Pool ? options.workers : new Pool(options.workers);
    setMaxListeners(0, this.#stop.signal);
  }

  /** Whether it has been cancelled, or ended by a failure. */
  get isStopped(): boolean {
    return this.#stop.signal.aborted;
  }

  /**
   * Adds tasks, before the run or during it. `delays` gives further needs to tasks that are still blocked. If an id is
   * taken, a need is unknown or a cycle would form, it throws and changes nothing.
   */
  add(tasks: readonly Task[], delays: ReadonlyMap<string, readonly string[]> = new Map()): void {
    this.#check(tasks, delays);
    const added = tasks.map(
      (task): Node => ({ task, state: 'blocked', unmet: new Set(), dependents: [], watchers: [] }),
    );
    for (const node of added) this.#nodes.set(node.task.id, node);
    this.#unfinished += added.length;
    for (const node of added) this.#link(node, node.task.needs ?? []);
    for (const [id, needs] of delays) this.#link(this.#node(id), needs);
    if (this.#onDrained) for (const node of added) this.#admit(node);
  }

  /** Resolves when no task is left running. A task's failure is in the result, and is not thrown. */
  async run(): Promise<GraphResult> {
    const { signal } = this.#options;
    const cancel = (): void => this.#cancel(signal?.reason);
    signal?.addEventListener('abort', cancel);
    this.#emit({ type: 'run-started' });
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
      if (signal?.aborted) cancel();
      for (const node of [...this.#nodes.values()]) this.#admit(node);
      if (this.#unfinished === 0) resolve();
    });
    signal?.removeEventListener('abort', cancel);
    const unfailed = signal?.aborted ? 'cancelled' : 'succeeded';
    const result: GraphResult = { state: this.#failures.length > 0 ? 'failed' : unfailed, failures: this.#failures };
    this.#emit({ type: 'run-finished', result });
    return result;
  }

  /** Only a light task may wait for another in this way, since any other would keep its worker meanwhile. */
  async ended(id: string): Promise<TaskEnd> {
    const { state, watchers } = this.#node(id);
    return hasEnded(state) ? state : new Promise((resolve) => watchers.push(resolve));
  }

  /** Every task by its state. It takes time in proportion to the graph, which is why events do not carry it. */
  snapshot(): Snapshot {
    const ends = { succeeded: [], failed: [], skipped: [], cancelled: [] };
    const snapshot: Snapshot = { blocked: [], unblocked: [], running: [], ...ends, heldLocks: this.#pool.heldLocks };
    for (const [id, { state }] of this.#nodes) snapshot[state].push(id);
    return snapshot;
  }

  #check(tasks: readonly Task[], delays: ReadonlyMap<string, readonly string[]>): void {
    const fresh = new Map<string, readonly string[]>();
    for (const { id, needs = [] } of tasks) {
      if (fresh.has(id) || this.#nodes.has(id)) throw new LastingFault(`Two tasks are named ${id}. Rename one.`);
      fresh.set(id, needs);
    }
    for (const [id, needs] of delays) {
      if (this.#node(id).state !== 'blocked') throw new Error(`It is too late to delay the task ${id}.`);
      fresh.set(id, needs);
    }
    for (const [id, needs] of fresh) {
      const unknown = needs.find((need) => !fresh.has(need) && !this.#nodes.has(need));
      if (unknown !== undefined) throw new LastingFault(`${id} needs ${unknown}, which does not exist. Add it.`);
    }
    const cycle = findCycle(fresh.keys(), (id) => [...(fresh.get(id) ?? []), ...(this.#nodes.get(id)?.unmet ?? [])]);
    if (cycle) throw new CycleFault(cycle);
  }

  #link(node: Node, needs: readonly string[]): void {
    for (const id of needs) {
      const needed = this.#node(id);
      if (needed.state === 'succeeded' || node.unmet.has(id)) continue;
      node.unmet.add(id);
      needed.dependents.push(node);
    }
  }

  #admit(node: Node): void {
    if (node.state !== 'blocked') return;
    if (this.#stop.signal.aborted) this.#finish(node, 'cancelled');
    else if (node.unmet.size === 0) this.#unblock(node);
    else if ([...node.unmet].some((id) => hasEnded(this.#node(id).state))) this.#finish(node, 'skipped');
  }

  #unblock(node: Node): void {
    const { id, light, locks = [], rank = 0 } = node.task;
    node.state = 'unblocked';
    this.#emit({ type: 'task-unblocked', id });
    if (light) {
      queueMicrotask(() => node.state === 'unblocked' && void this.#perform(node));
      return;
    }
    const withdraw = this.#pool.request({
      locks: locks.map((lock) => (typeof lock === 'string' ? { name: lock, limit: 1 } : lock)),
      rank,
      start: (release) => void this.#perform(node, release),
    });
    // A listener may have cancelled the run.
    if (this.#stop.signal.aborted) withdraw();
    node.withdraw = withdraw;
  }

  async #perform(node: Node, release?: () => void): Promise<void> {
    const { id } = node.task;
    const began = performance.now();
    node.state = 'running';
    this.#emit({ type: 'task-started', id });
    let failure: { error: unknown } | undefined;
    try {
      await node.task.run(this.#stop.signal);
    } catch (error) {
      failure = { error };
    }
    release?.();
    const durationMs = performance.now() - began;
    if (!failure) {
      this.#emit({ type: 'task-succeeded', id, durationMs });
      this.#finish(node, 'succeeded');
    } else if (this.#stop.signal.aborted) {
      this.#finish(node, 'cancelled');
    } else {
      this.#failures.push({ id, ...failure });
      this.#emit({ type: 'task-failed', id, durationMs, ...failure });
      this.#finish(node, 'failed');
      if (!this.#options.keepGoing) this.#cancel(new LastingFault(`Stopped because ${id} failed.`));
    }
  }

  #finish(node: Node, end: TaskEnd): void {
    this.#settle(node, end);
    if (end === 'succeeded') {
      for (const dependent of node.dependents) {
        dependent.unmet.delete(node.task.id);
        if (dependent.state === 'blocked' && dependent.unmet.size === 0) this.#unblock(dependent);
      }
    } else if (end !== 'cancelled') {
      const doomed = new Set(node.dependents);
      for (const dependent of doomed) {
        if (dependent.state !== 'blocked') continue;
        this.#settle(dependent, 'skipped');
        for (const next of dependent.dependents) doomed.add(next);
      }
    }
  }

  #settle(node: Node, state: TaskEnd): void {
    node.state = state;
    this.#emit({ type: 'task-finished', id: node.task.id, state });
    for (const watcher of node.watchers) watcher(state);
    if (--this.#unfinished === 0) this.#onDrained?.();
  }

  #cancel(reason: unknown): void {
    this.#stop.abort(reason);
    for (const node of this.#nodes.values()) {
      if (node.state !== 'blocked' && node.state !== 'unblocked') continue;
      node.withdraw?.();
      this.#settle(node, 'cancelled');
    }
  }

  #node(id: string): Node {
    const node = this.#nodes.get(id);
    if (!node) throw new Error(`There is no task named ${id}.`);
    return node;
  }

  #emit(event: GraphEvent): void {
    this.#options.onEvent?.(event);
  }
}
