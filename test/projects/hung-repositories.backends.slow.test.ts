import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { chosenBackends } from '../support/backends.ts';
import { config, releaseFiles, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const settings = { EXPEDITOR_CATCH_UP_SECONDS: '1' };

/** More than a worker has places for in both lanes, and than it lets go on without one. */
const HUNG = 70;

/** Leaves each git request of these repositories unanswered, until `end` is called. */
function hang(world, isHung) {
  const asked = [];
  let end = () => {};
  const ended = new Promise((resolve) => {
    end = resolve;
  });
  world.intercept(world.github, async ({ path }, next) => {
    if (!path.includes('.git/') || !isHung(path)) return next();
    asked.push(path);
    return ended.then(next);
  });
  return { asked, end };
}

const tagged = (repository, ...expected) => eventually(async () => expect(await tags(repository)).toEqual(expected));

describeWorld('catch-up beside repositories whose git hangs', { settings }, (world) => {
  const warnings = async () => (await world.send('/readyz')).body.warnings.join('\n');

  test('goes on for the others, of any owner, and asks the hung one only once', async () => {
    const stuck = await world.project({}, { fullName: 'mixed/stuck' });
    const others = [await world.project({}, { fullName: 'mixed/sound' }), await world.project()];
    const { asked, end } = hang(world, (path) => path.startsWith('/mixed/stuck.git'));
    await eventually(() => expect(asked).toHaveLength(1));
    for (const repository of [stuck, ...others]) await repository.merge({ title: 'Never announced', deliver: false });
    for (const repository of others) await tagged(repository, 'v1.0.1');
    expect(asked).toHaveLength(1);
    end();
    await tagged(stuck, 'v1.0.1');
  });

  test('goes on when more hang than there are places, warns, and holds up no release and no stop', async () => {
    const sound = await world.project();
    const { asked, end } = hang(world, (path) => path.startsWith('/jammed/stuck'));
    const { webhookUrl } = world.github;
    world.github.webhookUrl = undefined;
    for (let count = 0; count < HUNG; count++)
      await world.repository({}, { fullName: `jammed/stuck${count}`, isEmpty: true });
    const sibling = await world.repository(releaseFiles, { fullName: 'jammed/sound' });
    world.github.webhookUrl = webhookUrl;

    await sound.merge({ title: 'Never announced', deliver: false });
    await tagged(sound, 'v1.0.1');
    await world.found('jammed/sound:main');
    await sibling.merge({ title: 'Never announced', deliver: false });
    await tagged(sibling, 'v1.0.1');
    await eventually(() => expect(new Set(asked).size).toBe(HUNG));
    expect((await world.merge(sound)).tag).toBe('v1.0.2');
    expect(world.server.output).toMatch(/jammed\/stuck\d+ could not be read: It was cut off/);
    expect(await warnings()).toContain('could not be read');
    expect(await world.server.stop()).toBe(0);
    end();
  }, 120_000);
});

describeWorld('chores beside repositories whose git hangs', {}, (world) => {
  test('go on for another owner', async () => {
    const subscriptions = [{ workload: 'github_release_published:{{agent_id}}:*', actions: ['noop:announce'] }];
    const sound = await world.project(config({ subscriptions }), { fullName: 'prompt/sound' });
    const stuck = [];
    for (let count = 0; count < 5; count++) stuck.push(await world.project({}, { fullName: `silent/stuck${count}` }));
    for (const repository of [...stuck, sound]) await repository.tag('by-hand');
    const { end } = hang(world, (path) => path.startsWith('/silent/'));
    for (const repository of [...stuck, sound]) await repository.publishRelease({ tag: 'by-hand' });
    const [run] = await world.runs(sound, 1);
    expect(run.workload).toBe('github_release_published:prompt/sound:main:by-hand');
    end();
  });
});

describeWorld('catch-up beside an installation that is slow to list', { settings }, (world) => {
  const warnings = async () => (await world.send('/readyz')).body.warnings.join('\n');

  /** Holds back each list that names the owner, until `wait` is over. */
  function delayLists(owner, wait) {
    world.intercept(world.github, async ({ path }, next) => {
      const reply = await next();
      if (path === '/installation/repositories' && (await reply.clone().text()).includes(`"${owner}/`)) await wait();
      return reply;
    });
  }

  test('goes on for the others, warns, asks only once, and takes the list up when it comes', async () => {
    const [stuck, sound] = [await world.project({}, { fullName: 'silent/stuck' }), await world.project()];
    const answers = [];
    delayLists('silent', () => new Promise((resolve) => answers.push(resolve)));
    await eventually(async () => expect(await warnings()).toContain('could not be read'));
    await eventually(() => expect(world.server.output).toMatch(/Installation \d+ could not be listed/));
    for (const repository of [stuck, sound]) await repository.merge({ title: 'Never announced', deliver: false });
    await tagged(sound, 'v1.0.1');
    expect(answers).toHaveLength(1);
    await world.found('silent/stuck:main');
    answers[0]();
    await tagged(stuck, 'v1.0.1');
    world.removeInterceptors();
    for (const answer of answers) answer();
    await eventually(async () => expect(await warnings()).not.toContain('could not be read'));
  });

  test('stops the projects that it has lost, though its list is late every time', async () => {
    for (const name of ['kept', 'lost']) await world.project({}, { fullName: `large/${name}` });
    delayLists('large', () => sleep(3500));
    const { webhookUrl } = world.github;
    world.github.webhookUrl = undefined;
    await world.github.removeRepository('large/lost');
    world.github.webhookUrl = webhookUrl;
    await world.found('large/lost:main', {
      state: 'stopped',
      problems: [expect.stringContaining('no longer has access')],
    });
    await world.found('large/kept:main');
  });
});

const backends = ['postgres', ...chosenBackends];

describeWorld('catch-up on two workers', { backends, settings, serve: false }, (world) => {
  test('makes one round in each interval between them', async () => {
    await world.serve({ role: 'app' });
    for (const name of ['one', 'two'])
      await world.serve({ role: 'worker', settings: { EXPEDITOR_DATA_DIR: `${world.dataDir}-${name}` } });
    const rounds = [];
    world.intercept(world.github, ({ path }, next) => {
      if (path === '/app/installations') rounds.push(performance.now());
      return next();
    });
    await eventually(() => expect(rounds.length).toBeGreaterThan(8));
    // Two workers that each made their own would have had these in four seconds.
    expect(rounds[8] - rounds[0]).toBeGreaterThan(5500);
  });

  test.runIf(backends.includes('redis'))('loses nothing with the queue', async () => {
    const repository = await world.project();
    await world.redis.whileDown(() => repository.merge({ title: 'Never announced', deliver: false }));
    await tagged(repository, 'v1.0.1');
  });
});
