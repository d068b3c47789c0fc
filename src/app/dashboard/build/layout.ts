import type { StepState } from '../../../features/builds/queries/local-builds.ts';

// Where a build's steps go in its drawing: each in the column after the last that it waits for.

export const BOX = { width: 168, height: 46 };
export const DOT = 10;
const GAP = { across: 36, down: 12 };

export interface Point {
  x: number;
  y: number;
}

/** Its point is the middle of its left side. */
export interface Placed extends Point {
  step: StepState;
  width: number;
}

export interface Drawing {
  width: number;
  height: number;
  nodes: Placed[];
  /** The points that each line passes through. */
  lines: Point[][];
}

type Needs = Map<StepState, StepState[]>;

export function draw(steps: StepState[]): Drawing {
  const needs = directNeeds(steps);
  const drawing: Drawing = { width: 0, height: 0, nodes: [], lines: [] };
  /** The way so far of the line from each step that another has yet to be joined to. */
  const trails = new Map<StepState, Point[]>();
  const levelOf = (step: StepState): number => trails.get(step)?.at(-1)?.y ?? 0;
  const unplaced = new Set(needs.keys());
  for (const column of columnsOf(needs)) {
    const x = drawing.width && drawing.width + GAP.across;
    const width = column.every(({ kind }) => kind === 'wait') ? DOT : BOX.width;
    for (const step of column) unplaced.delete(step);
    // A line that passes a column gets a lane of its own, so that it runs behind no box.
    const passing = [...trails.keys()].filter((from) =>
      [...unplaced].some((later) => needs.get(later)?.includes(from)),
    );
    const levels = stack([
      ...column.map((step) => ({ step, level: highest((needs.get(step) ?? []).map(levelOf)), height: BOX.height })),
      ...passing.map((step) => ({ step, level: levelOf(step), height: 0 })),
    ]);
    for (const step of column) {
      const node = { step, x, y: levels.get(step) ?? 0, width: step.kind === 'wait' ? DOT : width };
      for (const from of needs.get(step) ?? []) drawing.lines.push([...(trails.get(from) ?? []), { x, y: node.y }]);
      drawing.nodes.push(node);
      trails.set(
        step,
        [node.width, width].map((reach) => ({ x: x + reach, y: node.y })),
      );
    }
    for (const step of passing)
      trails.get(step)?.push(...[x, x + width].map((at) => ({ x: at, y: levels.get(step) ?? 0 })));
    drawing.width = x + width;
    const bottoms = [...levels].map(([step, y]) => (passing.includes(step) ? y : y + BOX.height / 2));
    drawing.height = Math.max(drawing.height, ...bottoms);
  }
  return drawing;
}

function highest(levels: number[]): number {
  return levels.length > 0 ? Math.min(...levels) : 0;
}

/** Each goes to the level that it asks for, or as little below that as there is room for. */
function stack(items: { step: StepState; level: number; height: number }[]): Map<StepState, number> {
  const levels = new Map<StepState, number>();
  let floor = 0;
  for (const { step, level, height } of items.toSorted((a, b) => a.level - b.level)) {
    const y = Math.max(level, floor + height / 2);
    levels.set(step, y);
    floor = y + height / 2 + GAP.down;
  }
  return levels;
}

/** What each step waits for, less what it waits for anyway by way of another. A group stands for its members. */
function directNeeds(steps: StepState[]): Needs {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const isUploadOf = (step: StepState | undefined, id: string): boolean =>
    step?.uploader !== undefined && (step.uploader === id || isUploadOf(byId.get(step.uploader), id));
  const meant = (id: string, by: StepState): StepState[] => {
    const step = byId.get(id);
    if (step?.kind === 'group') return (step.needs ?? []).flatMap((member) => meant(member, by));
    if (!step || isUploadOf(by, id)) return step ? [step] : [];
    return [step, ...drawn.filter((each) => isUploadOf(each, id))];
  };
  const drawn = steps.filter(({ kind }) => kind !== 'group');
  const named = (step: StepState): string[] => [...(step.needs ?? []), ...(step.uploader ? [step.uploader] : [])];
  const all: Needs = new Map(drawn.map((step) => [step, [...new Set(named(step).flatMap((id) => meant(id, step)))]]));
  return new Map([...all].map(([step, needs]) => [step, withoutImplied(needs, all)]));
}

function withoutImplied(needs: StepState[], all: Needs): StepState[] {
  const implied = new Set(needs.flatMap((need) => all.get(need) ?? []));
  for (const step of implied) for (const need of all.get(step) ?? []) implied.add(need);
  return needs.filter((need) => !implied.has(need));
}

function columnsOf(needs: Needs): StepState[][] {
  const columns: StepState[][] = [];
  const rest = new Set(needs.keys());
  while (rest.size > 0) {
    const ready = [...rest].filter((step) => !needs.get(step)?.some((need) => rest.has(need)));
    // The runner refuses a cycle, but a page must end whatever is stored.
    const column = ready.length > 0 ? ready : [...rest];
    for (const step of column) rest.delete(step);
    columns.push(column);
  }
  return columns;
}
