import { LastingFault } from '../../lib/faults.ts';
import { didYouMean } from '../../lib/suggest.ts';
import { CycleFault, selectTargets, type Task, type TaskGraph } from '../graph/index.ts';
import { descendsFrom, type Edge, type Entry, nameOf } from './layout.ts';

export const MOST_JOBS = 4000;

// A step is two light tasks: one does it, and the other ends once the steps that it uploaded have ended too.
const doing = ({ id }: Entry): string => id;
const whole = ({ id }: Entry): string => `${id}+`;
const arrival = (key: string): string => `key:${key}`;

/** An uploaded step that waits for its uploader cannot also wait for the uploads. */
const taskOf = (from: Entry, { to }: Edge): string => (descendsFrom(from, to) ? doing(to) : whole(to));

/** A key that steps depend on, and that an upload has yet to bring. */
interface Awaited {
  dependents: Entry[];
  settle(): void;
  settled: Promise<void>;
}

/** The steps of one build as tasks of its graph. */
export class Schedule {
  readonly entries: Entry[] = [];
  readonly #keyed = new Map<string, Entry>();
  readonly #awaited = new Map<string, Awaited>();
  readonly #graph: TaskGraph;
  readonly #perform: (entry: Entry, signal: AbortSignal) => Promise<void>;

  constructor(graph: TaskGraph, perform: (entry: Entry, signal: AbortSignal) => Promise<void>) {
    this.#graph = graph;
    this.#perform = perform;
  }

  /** Throws a `LastingFault`, and adds nothing, if the steps do not fit into the build. */
  add(entries: Entry[], uploader?: Entry): void {
    const keyed = this.#keysOf(entries);
    this.#checkSize(entries);
    const find = (key: string): Entry | undefined => keyed.get(key) ?? this.#keyed.get(key);
    for (const entry of entries) entry.edges.push(...edgesByKey(entry, find));
    const lacking = new Map(entries.map((entry) => [entry, keysOf(entry).filter((key) => !find(key))]));
    const newlyAwaited = [...new Set([...lacking.values()].flat())].filter((key) => !this.#awaited.has(key));
    const late = [...new Set([...keyed.keys()].flatMap((key) => this.#awaited.get(key)?.dependents ?? []))].map(
      (entry) => ({ entry, edges: edgesByKey(entry, (key) => keyed.get(key)) }),
    );

    const delays = new Map(late.map(({ entry, edges }) => [doing(entry), edges.map((edge) => taskOf(entry, edge))]));
    if (uploader) delays.set(whole(uploader), entries.map(whole));
    const arrivals = newlyAwaited.map((key) => ({
      id: arrival(key),
      light: true,
      run: () => this.#awaited.get(key)?.settled,
    }));
    const tasks = [...lacking].flatMap(([entry, keys]) => this.#tasksOf(entry, keys));
    this.#addTasks([...tasks, ...arrivals], delays, entries);

    this.entries.push(...entries);
    uploader?.uploaded.push(...entries);
    for (const { entry, edges } of late) entry.edges.push(...edges);
    for (const [entry, keys] of lacking) for (const key of keys) this.#await(key).dependents.push(entry);
    for (const [key, entry] of keyed) {
      this.#keyed.set(key, entry);
      this.#awaited.get(key)?.settle();
      this.#awaited.delete(key);
    }
  }

  /** Leaves out every step but those with these keys, and what they wait for. */
  keepOnly(keys: string[]): void {
    const shapes = this.entries.map(({ id, edges }) => ({ id, needs: edges.map(({ to }) => to.id) }));
    const targets = keys.map((key) => {
      const entry = this.#keyed.get(key);
      if (entry) return entry.id;
      throw new LastingFault(`No step has the key ${key}.${didYouMean(key, [...this.#keyed.keys()])}`);
    });
    const kept = new Set(selectTargets(shapes, targets).map(({ id }) => id));
    for (const entry of this.entries) if (!kept.has(entry.id)) entry.omitted ??= 'not selected';
  }

  /** Lets go of the steps that wait for a key. Returns whether there were any. */
  stopAwaiting(): boolean {
    const pending = [...this.#awaited.values()].filter(({ dependents }) => dependents.length > 0);
    for (const awaited of pending) {
      awaited.dependents = [];
      awaited.settle();
    }
    return pending.length > 0;
  }

  /** Says which key the step depends on in vain, if there is one. */
  unknownKey(entry: Entry): string | undefined {
    const key = keysOf(entry).find((each) => !this.#keyed.has(each));
    if (key === undefined) return undefined;
    const remedy = didYouMean(key, [...this.#keyed.keys()]) || ' Give a step that key, or correct depends_on.';
    return `${placeOf(entry)}: ${nameOf(entry)} depends on the unknown key ${key}.${remedy}`;
  }

  #tasksOf(entry: Entry, lacking: string[]): Task[] {
    const needs = [...entry.edges.map((edge) => taskOf(entry, edge)), ...lacking.map(arrival)];
    return [
      { id: doing(entry), light: true, needs, run: (signal) => this.#perform(entry, signal) },
      { id: whole(entry), light: true, needs: [doing(entry)], run: () => undefined },
    ];
  }

  #addTasks(tasks: Task[], delays: Map<string, string[]>, added: Entry[]): void {
    try {
      this.#graph.add(tasks, delays);
    } catch (error) {
      if (!(error instanceof CycleFault)) throw error;
      const all = [...this.entries, ...added];
      const cycle = new Set(error.path.flatMap((id) => all.filter((each) => [doing(each), whole(each)].includes(id))));
      const names = [...cycle].map(nameOf);
      throw new CycleFault([...names, ...names.slice(0, 1)]);
    }
  }

  #await(key: string): Awaited {
    let settle = (): void => undefined;
    const settled = new Promise<void>((resolve) => {
      settle = resolve;
    });
    const awaited = this.#awaited.get(key) ?? { dependents: [], settle, settled };
    this.#awaited.set(key, awaited);
    return awaited;
  }

  #keysOf(entries: Entry[]): Map<string, Entry> {
    const keyed = new Map<string, Entry>();
    for (const entry of entries) {
      const { key } = entry.step;
      if (key === undefined) continue;
      if (keyed.has(key) || this.#keyed.has(key)) {
        throw new LastingFault(`${placeOf(entry)}: Another step of this build has the key ${key}. Rename one of them.`);
      }
      keyed.set(key, entry);
    }
    return keyed;
  }

  #checkSize(added: Entry[]): void {
    const jobs = [...this.entries, ...added].reduce((sum, { cells }) => sum + Math.max(1, cells.length), 0);
    if (jobs > MOST_JOBS) throw new LastingFault(`A build may have ${MOST_JOBS} jobs, not ${jobs}. Split it up.`);
  }
}

function keysOf({ dependencies }: Entry): string[] {
  return dependencies.map(({ key }) => key);
}

function edgesByKey({ dependencies }: Entry, find: (key: string) => Entry | undefined): Edge[] {
  return dependencies.flatMap(({ key, allowFailure }) => {
    const to = find(key);
    return to ? [{ to, allowFailure }] : [];
  });
}

function placeOf({ step: { at } }: Entry): string {
  return `${at.file}:${at.line}`;
}
