import { setTimeout as sleep } from 'node:timers/promises';
import { burst } from '../support/burst.js';
import { heading, limit, row } from '../support/figures.js';
import { configOf, onStage, SMALL_PROJECT, until } from '../support/stage.js';

const PROJECTS = 10;
const RUNS = 5000;
const SAMPLES = 5;

/** The other runs do nothing, so that this takes minutes and not an hour. */
const RELEASE_EVERY = 10;

/** V8 can take over a minute to give memory back, so a sample may still hold garbage, and errs on the high side. */
const REST_MS = 30_000;

/** What is taken for flat, from the first sample after work to the last. */
const MOST_GROWTH = 1.15;

const files = {
  ...SMALL_PROJECT,
  ...configOf([], { workload: 'github_release_published:{{github_repo}}:*', actions: ['noop:nothing'] }),
};

export async function measure() {
  heading(`Resident memory in MB, at rest: after the start, then after every ${RUNS / SAMPLES} runs`);
  await Promise.all([sample('embedded', {}, 400), sample('PostgreSQL and Redis', { external: true }, 200)]);
}

function sample(name, options, most) {
  return onStage(options, async (stage) => {
    const repositories = [];
    while (repositories.length < PROJECTS) repositories.push(await stage.project({ files }));
    const atRest = () => sleep(REST_MS).then(() => Math.round(stage.residentMegabytes()));
    const samples = [await atRest()];
    while (samples.length <= SAMPLES) {
      await work(stage, repositories, (samples.length * RUNS) / SAMPLES);
      samples.push(await atRest());
    }
    row(name, ...samples);
    limit(`under ${most} MB, and flat`, Math.max(...samples) < most && samples.at(-1) <= MOST_GROWTH * samples[1]);
  });
}

/** Goes on until there have been `total` runs. */
async function work(stage, repositories, total) {
  const releases = RUNS / SAMPLES / RELEASE_EVERY;
  await burst(stage, repositories, releases / PROJECTS);
  const merges = stage.github.deliveries.filter(({ event }) => event === 'pull_request');
  for (let id = total - RUNS / SAMPLES + releases; id < total; id++) {
    const { repository, installation } = merges[id % merges.length].payload;
    const release = { id, tag_name: `nightly-${id}` };
    await stage.github.deliver('release', { action: 'published', release, repository, installation });
  }
  await until(async () => Number((await stage.api('/runs?limit=1')).items[0].id) >= total, 200);
  await stage.idle();
  stage.forgetTraffic();
}
