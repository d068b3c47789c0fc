import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startWitness } from '../chaos/witness.ts';
import { BUMP, config, onFirstPush, subjects, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a worker that is frozen past its lease', { backends: ['postgres', 'redis'], serve: false }, (world) => {
  const worker = (name) =>
    world.serve({ role: 'worker', settings: { EXPEDITOR_DATA_DIR: join(world.directory, name) } });

  test('wakes up, and neither commits, tags, reports nor starts a script', async () => {
    const witness = await startWitness();
    onTestFinished(witness.close);
    const project = (merge, ...scripts) =>
      world.project({
        ...config({ merge, slack: { notify_channel: 'releases' } }),
        ...Object.fromEntries(scripts.map((name) => [`${name}.sh`, witness.say(name)])),
      });
    const after = (name) => ({ [`bash:${name}.sh`]: { post_commit: true } });
    const [, frozen] = await Promise.all([world.serve({ role: 'app' }), worker('frozen')]);
    const building = await project([BUMP, 'bash:build.sh', after('built')], 'build', 'built');
    const publishing = await project([BUMP, after('publish'), after('published')], 'publish', 'published');
    const pushing = await project([BUMP, after('pushed')], 'pushed');
    const repositories = [building, publishing, pushing];

    // It is caught in three places: before a commit, after one, and with a push on its way.
    const held = [];
    const hold = () => new Promise((release) => held.push(release));
    witness.hold = hold;
    for (const repository of [building, publishing]) await repository.merge({ title: 'Frozen' });
    await eventually(() => expect(held).toHaveLength(2));
    world.intercept(
      world.github,
      onFirstPush((next) => hold().then(next)),
    );
    await pushing.merge({ title: 'Frozen' });
    await eventually(() => expect(held).toHaveLength(3));
    process.kill(frozen.pid, 'SIGSTOP');
    witness.hold = async () => undefined;

    await worker('relief');
    const [, [cutOff]] = await Promise.all(repositories.map((repository) => world.runs(repository)));
    expect(cutOff.state).toBe('waiting');
    await world.retry(cutOff);
    await eventually(() => expect(world.slack.messages).toHaveLength(4));
    const observe = async () => ({
      runs: (await world.api('/runs')).body.items,
      tags: await Promise.all(repositories.map(tags)),
      commits: await Promise.all(repositories.map((repository) => subjects(repository))),
      scripts: witness.heard.toSorted(),
      reports: world.slack.messages.length,
    });
    const before = await observe();
    expect(before).toMatchObject({
      runs: Array(3).fill({ state: 'succeeded' }),
      tags: Array(3).fill(['v1.0.1']),
      scripts: ['build', 'build', 'built', 'publish', 'publish', 'published', 'pushed'],
    });

    for (const release of held) release();
    process.kill(frozen.pid, 'SIGCONT');
    await eventually(async () => expect((await fetch(`${frozen.url}/readyz`)).status).toBe(200));
    // A clean stop first finishes whatever the worker still takes for its own.
    expect(await frozen.stop()).toBe(0);
    expect(await observe()).toEqual(before);
  });
});
