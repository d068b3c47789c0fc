import { DAY_MS } from '../../lib/duration.ts';
import { compareVersions, parseVersion } from '../versions/version.ts';

export const WEEK_MS = 7 * DAY_MS;

export interface Release {
  version: string;
  at: Date;
  mergedAt: Date | null;
}

export interface Arrival {
  version: string;
  at: Date;
}

export interface Week {
  start: Date;
  releases: number;
  /** The median time from merge to the last channel, of the merges that got there in this week. */
  leadMs: number | undefined;
}

export interface Pace {
  /** Oldest first. The last one ends now. */
  weeks: Week[];
  leadMs: number | undefined;
}

/** How often a project releases, and how long a merge takes to ship. `arrivals` are the last channel's, oldest first. */
export function measurePace(releases: Release[], arrivals: Arrival[], now: Date, weeks: number): Pace {
  const shipped = leadTimes(releases, arrivals);
  const weekOf = ({ at }: { at: Date }): number =>
    weeks - 1 - Math.max(0, Math.floor((now.getTime() - at.getTime()) / WEEK_MS));
  return {
    weeks: Array.from({ length: weeks }, (_, index) => ({
      start: new Date(now.getTime() - (weeks - index) * WEEK_MS),
      releases: releases.filter((each) => weekOf(each) === index).length,
      leadMs: median(shipped.filter((each) => weekOf(each) === index).map(({ ms }) => ms)),
    })),
    leadMs: median(shipped.map(({ ms }) => ms)),
  };
}

/** A merge ships with the first version to arrive that is its own or a later one. */
function leadTimes(releases: Release[], arrivals: Arrival[]): { at: Date; ms: number }[] {
  const later = arrivals.map(({ version, at }) => ({ version: parseVersion(version), at, time: at.getTime() }));
  return releases.flatMap(({ version, mergedAt }) => {
    const [own, merged] = [parseVersion(version), mergedAt?.getTime()];
    if (!own || merged === undefined) return [];
    const arrival = later.find(
      (each) => each.time >= merged && each.version && compareVersions(each.version, own) >= 0,
    );
    return arrival ? [{ at: arrival.at, ms: arrival.time - merged }] : [];
  });
}

function median(values: number[]): number | undefined {
  const sorted = values.toSorted((a, b) => a - b);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  return low === undefined || high === undefined ? undefined : (low + high) / 2;
}
