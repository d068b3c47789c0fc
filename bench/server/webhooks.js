import { setTimeout as sleep } from 'node:timers/promises';
import { heading, limit, median, ms, percentile, row, timed } from '../support/figures.js';
import { onStage, requireTags } from '../support/stage.js';

const PER_SECOND = 100;
const SECONDS = 20;
const PROJECTS = 10;

/** Every so many webhooks, one is a merge. That is more than the projects can release, so they are never idle. */
const MERGE_EVERY = 10;

/** If the list of workloads has not grown in this time, whatever it lacks is lost. */
const STANDSTILL_MS = 10_000;

export function measure() {
  heading(`${PER_SECOND} webhooks a second for ${SECONDS} s, of which ${PER_SECOND / MERGE_EVERY} are merges`);
  return onStage({}, async (stage) => {
    const repositories = [];
    while (repositories.length < PROJECTS) repositories.push(await stage.project());
    for (const repository of repositories) await stage.release(repository);
    const deliveries = await prepare(stage, repositories);
    const mergesEach = deliveries.length / MERGE_EVERY / PROJECTS;
    const landed = Promise.all(repositories.map((repository) => stage.landing(repository, mergesEach)));
    const answers = await sendSteadily(deliveries);
    const refused = answers.filter(({ status }) => status !== 200).length;
    if (refused > 0) throw new Error(`${refused} webhooks were refused or not answered.`);
    await landed;
    await stage.idle();
    for (const repository of repositories) await requireTags(repository, 1 + mergesEach);
    const waits = answers.map(({ wait }) => wait);
    const lost = await countLost(stage, deliveries.length + PROJECTS);
    row(
      'answer: median, 99th percentile, slowest',
      ms(median(waits)),
      ms(percentile(waits, 0.99)),
      ms(Math.max(...waits)),
    );
    row('lost', lost);
    limit('the 99th percentile is under 250 ms, and none is lost', percentile(waits, 0.99) < 250 && lost === 0);
  });
}

/** Between the merges are published releases, each of which must be stored before the answer. */
async function prepare({ github }, repositories) {
  const deliveries = [];
  for (let merge = 0; merge < (PER_SECOND * SECONDS) / MERGE_EVERY; merge++) {
    const { deliver, payload } = await repositories[merge % PROJECTS].merge({ title: 'Fix a bug', deliver: false });
    deliveries.push(deliver);
    const { repository, installation } = payload;
    for (let other = 1; other < MERGE_EVERY; other++) {
      const release = { id: deliveries.length, tag_name: `nightly-${deliveries.length}`, body: 'Notes. '.repeat(500) };
      deliveries.push(() => github.deliver('release', { action: 'published', release, repository, installation }));
    }
  }
  return deliveries;
}

/** Each is sent at its time, whether or not the earlier ones have been answered. */
async function sendSteadily(deliveries) {
  const [began, answers] = [performance.now(), []];
  for (const [index, deliver] of deliveries.entries()) {
    await sleep(began + (index * 1000) / PER_SECOND - performance.now());
    const answer = {};
    answers.push(timed(async () => Object.assign(answer, await deliver())).then((wait) => ({ ...answer, wait })));
  }
  return Promise.all(answers);
}

/** A release with somebody else's tag is stored at once, but is listed only when a worker has found its branch. */
async function countLost(stage, sent) {
  let [before, received] = [-1, 0];
  while (received < sent && received > before) {
    await sleep(STANDSTILL_MS);
    [before, received] = [received, await countReceived(stage)];
  }
  return sent - received;
}

async function countReceived(stage) {
  let [count, cursor] = [0, ''];
  do {
    const { items, next } = await stage.api(`/workloads?limit=200${cursor && `&cursor=${cursor}`}`);
    count += items.filter(({ id }) => /^(pull_request_merged|github_release_published):/.test(id)).length;
    cursor = next;
  } while (cursor);
  return count;
}
