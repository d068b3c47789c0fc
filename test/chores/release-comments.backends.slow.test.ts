import { expect, test } from 'vitest';
import { BUMP, config, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a released pull request', {}, (world) => {
  const told = ({ comments }) => comments.map(({ number, body }) => `#${number} ${body.split('\n')[0]}`).sort();
  const expectTold = (repository, expected) => eventually(() => expect(told(repository)).toEqual(expected));
  const reached = (number, version, channel) =>
    `#${number} Released in version \`${version}\`. It has reached the \`${channel}\` channel.`;

  test('has one comment, which follows it through promotions and a rollback', async () => {
    const repository = await world.project(config({ merge: [{ [BUMP]: { ignore_labels: ['skip'] } }, UPDATE] }));
    world.github.requests.length = 0;
    await world.merge(repository);
    await expectTold(repository, [reached(1, '1.0.1', 'unstable')]);
    expect(world.github.requests.length).toBeLessThanOrEqual(6);

    await world.promote(repository, '1.0.1');
    await world.merge(repository, { labels: ['skip'] });
    await world.merge(repository);
    await world.merge(repository);
    await world.promote(repository, '1.0.3');
    const first = reached(1, '1.0.1', 'stable');
    const later = [
      [2, '1.0.2'],
      [3, '1.0.2'],
      [4, '1.0.3'],
    ];
    await expectTold(repository, [first, ...later.map(([number, version]) => reached(number, version, 'stable'))]);

    // The deleted comment does not come back, and holds up no other.
    repository.comments.splice(
      repository.comments.findIndex(({ number }) => number === 4),
      1,
    );
    expect((await world.api('/rollbacks', { project: repository.fullName, channel: 'stable' })).status).toBe(202);
    const back =
      'Released in version `1.0.2`. It was rolled back out of `stable`. It has reached the `unstable` channel.';
    await expectTold(repository, [first, `#2 ${back}`, `#3 ${back}`]);
  });

  test('is told once though the reply is lost, and a locked one holds up neither its release nor others', async () => {
    const repository = await world.project();
    let isLost = false;
    world.intercept(world.github, async ({ method, path }, next) => {
      if (method !== 'POST' || !path.endsWith('/comments')) return next();
      if (path.includes('/1/')) return Response.json({ message: 'Unable to create comment' }, { status: 403 });
      const reply = await next();
      if (isLost) return reply;
      isLost = true;
      return new Response('Bad gateway', { status: 502 });
    });
    for (const _each of [1, 2]) expect((await world.merge(repository)).state).toBe('succeeded');
    await eventually(() => expect(isLost).toBe(true));
    await world.promote(repository, '1.0.2');
    await expectTold(repository, [reached(2, '1.0.2', 'stable')]);
  });

  test('is told once though the server is killed as it writes', async () => {
    const repository = await world.project();
    let killed: Promise<unknown> | undefined;
    world.intercept(world.github, async ({ method, path }, next) => {
      const reply = await next();
      if (method === 'POST' && path.endsWith('/comments')) killed ??= world.server.stop('SIGKILL');
      await killed;
      return reply;
    });
    await repository.merge({ title: 'Change' });
    await eventually(() => expect(killed).toBeDefined());
    await killed;
    await world.serve();
    await world.runs(repository);
    await world.promote(repository, '1.0.1');
    await expectTold(repository, [reached(1, '1.0.1', 'stable')]);
  });

  test("is not told if the config or the server says so, nor unasked in Chef's style", async () => {
    const silent = [
      await world.project(config({ github: { release_comments: false } })),
      await world.project(config({ compat: 'chef' })),
    ];
    const asking = await world.project(config({ compat: 'chef', github: { release_comments: true } }));
    for (const repository of [...silent, asking]) await world.merge(repository);
    await expectTold(asking, [reached(1, '1.0.1', 'unstable')]);

    await world.server.stop();
    await world.serve({ settings: { EXPEDITOR_RELEASE_COMMENTS: 'off' } });
    await world.merge(asking);
    await world.promote(asking, '1.0.2');
    await eventually(async () =>
      expect(await (await fetch(`${world.url}/metrics`)).text()).toContain('queue_length{queue="comments"} 0'),
    );
    expect([...silent, asking].flatMap(told)).toEqual([reached(1, '1.0.1', 'unstable')]);
  });
});
