import type { Pipeline } from '../../../pipelines/definition/types.ts';
import { layOut } from '../../../pipelines/runner/layout.ts';
import type { QueuedJob, Reservation } from '../queries/job-line.ts';

// Which job goes next, among those of all builds.

/** For each ordered concurrency group, how many jobs the definition's open steps have in it. */
export function placesOf({ steps, env }: Pipeline, open: Set<string>): Record<string, number> {
  const places = new Map<string, number>();
  for (const { id, cells } of layOut(steps, { prefix: '', env })) {
    for (const { concurrency } of open.has(id) ? cells : []) {
      if (concurrency?.method === 'ordered') places.set(concurrency.group, (places.get(concurrency.group) ?? 0) + 1);
    }
  }
  return Object.fromEntries(places);
}

/**
 * The first queued job that can have all its locks. The scope with the fewest running jobs goes first, so that one
 * owner's long line does not starve another. A `priority` counts only within a scope.
 */
export function chooseJob(line: QueuedJob[], reservations: Reservation[]): QueuedJob | undefined {
  const running = line.filter(({ isRunning }) => isRunning);
  const holders = tally(running.flatMap(({ scope, locks }) => locks.map(({ name }) => `${scope}/${name}`)));
  const load = tally(running.map(({ scope }) => scope));
  const isFree = (job: QueuedJob): boolean =>
    job.locks.every(
      ({ name, limit, ordered }) =>
        holders(`${job.scope}/${name}`) < limit &&
        (ordered === undefined || placesAhead(job, ordered, reservations) < limit),
    );
  const firsts = new Map<string, QueuedJob>();
  for (const job of line.filter(({ isRunning }) => !isRunning).sort((a, b) => b.priority - a.priority || a.id - b.id)) {
    if (!firsts.has(job.scope) && isFree(job)) firsts.set(job.scope, job);
  }
  return [...firsts.values()].sort((a, b) => load(a.scope) - load(b.scope) || a.id - b.id)[0];
}

/** Builds of one root do not wait for each other, since one may be waiting for the other's end. */
function placesAhead(job: QueuedJob, group: string, reservations: Reservation[]): number {
  return reservations
    .filter(({ scope, root }) => scope === job.scope && root < job.root)
    .reduce((sum, each) => sum + placesIn(each, group, job.project), 0);
}

/**
 * A build whose definition is not read yet may need any group. Reading can be slow, so it holds up only its own
 * project.
 */
function placesIn({ places, project }: Reservation, group: string, asker: number): number {
  if (places === null) return project === asker ? Number.POSITIVE_INFINITY : 0;
  return Object.hasOwn(places, group) ? (places[group] ?? 0) : 0;
}

function tally(names: string[]): (name: string) => number {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return (name) => counts.get(name) ?? 0;
}
