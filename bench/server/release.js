import { heading, limit, ms, row, times } from '../support/figures.js';
import { FLOOR, installPeers, JOB, PEERS, versionOf } from '../support/peers.js';
import { race } from '../support/race.js';

const IN_A_JOB = 'expeditor release';
const SIZE = { files: 500, commits: 5000, tags: 50, changelogBytes: 100_000 };

export async function measure() {
  heading('One release: 500 files, 5,000 commits, 50 tags, a 100 KB changelog');
  installPeers();
  const { medians, calls, peakMegabytes } = await race(
    SIZE,
    { 'plain git': FLOOR, [IN_A_JOB]: JOB, ...PEERS },
    { warmUp: 3, rounds: 15 },
  );
  for (const [name, time] of Object.entries(medians).sort(([, a], [, b]) => a - b))
    row(name in PEERS ? `${name} ${versionOf(name)}` : name, ms(time), times(time / medians['plain git']));
  row("calls to GitHub's API", calls);
  row(`peak memory of ${IN_A_JOB}`, `${peakMegabytes.toFixed(0)} MB`);
  limit('the server within 1.2 times plain git', medians.Expeditor <= 1.2 * medians['plain git']);
  limit('a job within 3 times plain git', medians[IN_A_JOB] <= 3 * medians['plain git']);
  limit('a job under 120 MB', peakMegabytes < 120);
  limit(
    'ahead of every peer',
    Object.keys(PEERS).every((name) => Math.max(medians.Expeditor, medians[IN_A_JOB]) < medians[name]),
  );
  limit('at most 6 calls', calls <= 6);
}
