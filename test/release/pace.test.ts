import { expect, test } from 'vitest';
import { measurePace } from '../../src/release/channels/pace.ts';

const HOUR = 3_600_000;
const now = new Date('2026-03-01T00:00:00Z');
const hoursAgo = (hours) => new Date(now.getTime() - hours * HOUR);
const release = (version, hours) => ({ version, at: hoursAgo(hours), mergedAt: hoursAgo(hours) });
const arrival = (version, hours) => ({ version, at: hoursAgo(hours) });

test('a merge ships with the first arrival of its version or a later one, and counts in that week', () => {
  const releases = [release('1.0.9', 200), release('1.0.10', 190), release('1.0.11', 180), release('1.0.12', 5)];
  const { weeks, leadMs } = measurePace(releases, [arrival('1.0.10', 170), arrival('1.0.11', 100)], now, 3);
  expect(weeks.map((week) => [week.releases, week.leadMs && week.leadMs / HOUR])).toEqual([
    [0, undefined],
    [3, 25],
    [1, 80],
  ]);
  expect(leadMs).toBe(30 * HOUR);
});

test('a release with no merge, or with a version that cannot be compared, is counted and not timed', () => {
  const releases = [{ ...release('1.0.0', 9), mergedAt: null }, release('nightly', 8)];
  const { weeks, leadMs } = measurePace(releases, [arrival('2.0.0', 1)], now, 1);
  expect([weeks[0].releases, leadMs]).toEqual([2, undefined]);
});
