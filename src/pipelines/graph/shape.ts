import { LastingFault } from '../../lib/faults.ts';

interface Shaped {
  id: string;
  needs?: readonly string[];
}

export class CycleFault extends LastingFault {
  override name = 'CycleFault';
  /** Each needs the next, and the last is the first again. */
  readonly path: string[];

  constructor(path: string[]) {
    super(`The dependencies form a cycle: ${path.join(' -> ')}. Remove one of them.`);
    this.path = path;
  }
}

/** A cycle that can be reached from `starts`. It keeps a stack of its own, as a chain may be deeper than Node's. */
export function findCycle(starts: Iterable<string>, needsOf: (id: string) => Iterable<string>): string[] | undefined {
  const cleared = new Set<string>();
  const onPath = new Set<string>();
  const stack = [{ id: '', rest: starts[Symbol.iterator]() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { done, value: id } = top.rest.next();
    if (done) {
      stack.pop();
      onPath.delete(top.id);
      cleared.add(top.id);
    } else if (onPath.has(id)) {
      const path = [...onPath];
      return [...path.slice(path.indexOf(id)), id];
    } else if (!cleared.has(id)) {
      onPath.add(id);
      stack.push({ id, rest: needsOf(id)[Symbol.iterator]() });
    }
  }
  return undefined;
}

/** The targets and all that they need, in the order of `tasks`. */
export function selectTargets<Item extends Shaped>(tasks: readonly Item[], targets: readonly string[]): Item[] {
  const byId = new Map(tasks.map((task) => [task.id, task]));
  const unknown = targets.find((id) => !byId.has(id));
  if (unknown !== undefined) throw new LastingFault(`There is no task named ${unknown}. Check its spelling.`);
  const wanted = new Set(targets);
  for (const id of wanted) for (const need of byId.get(id)?.needs ?? []) wanted.add(need);
  return tasks.filter(({ id }) => wanted.has(id));
}
