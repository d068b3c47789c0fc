import { heading, limit, median, ms, row, times } from '../support/figures.js';
import { configOf, onStage, SMALL_PROJECT, until } from '../support/stage.js';

/** More than one worker takes on at once. */
const STUCK_PROJECTS = 70;

/** What two medians of the same thing may differ by. */
const NOISE = 1.25;

const SLEEPER = { ...SMALL_PROJECT, ...configOf(['bash:sleep.sh']), 'sleep.sh': 'sleep 600\n' };

export function measure() {
  heading("A release beside another owner's stuck projects");
  return onStage({ settings: { EXPEDITOR_STOP_TIMEOUT_SECONDS: '1' } }, async (stage) => {
    const releases = async () => {
      // A new one each time, since git slows down a little with every tag.
      const own = await stage.project();
      const samples = [];
      while (samples.length < 11) samples.push(await stage.releaseInPeace(own));
      return median(samples.slice(2));
    };
    const figures = { alone: await releases() };
    await exhaustQuota(stage);
    figures['beside a project that is rate limited'] = await releases();
    await startSleepers(stage, 1);
    figures['and one whose script sleeps'] = await releases();
    await startSleepers(stage, STUCK_PROJECTS - 1);
    figures[`and ${STUCK_PROJECTS} whose scripts sleep`] = await releases();
    const asleep = (await stage.api('/runs?state=running&limit=200')).items.length;
    if (asleep < 2) throw new Error('The scripts that should be sleeping are not.');
    row('scripts that sleep; the rest wait their turn', asleep);
    for (const [name, time] of Object.entries(figures)) row(name, ms(time), times(time / figures.alone));
    limit('no delay', Math.max(...Object.values(figures)) <= NOISE * figures.alone);
  });
}

/** The run has to ask the API how a pull request of several commits was merged, and is told to wait an hour. */
async function exhaustQuota(stage) {
  const repository = await stage.project();
  const headers = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(Math.round(Date.now() / 1000) + 3600) };
  let isRefused = false;
  stage.github.intercept(async ({ path }, next) => {
    if (!path.includes(`/repos/${repository.fullName}/pulls/`)) return next();
    isRefused = true;
    return Response.json({ message: 'API rate limit exceeded' }, { status: 403, headers });
  });
  await repository.merge({ title: 'Fix a bug', method: 'rebase', commits: [{ a: '1' }, { a: '2' }] });
  await until(() => isRefused, 50);
}

async function startSleepers(stage, count) {
  for (let sleeper = 0; sleeper < count; sleeper++)
    await (await stage.project({ files: SLEEPER }, 'sleepy')).merge({ title: 'Fix a bug' });
}
