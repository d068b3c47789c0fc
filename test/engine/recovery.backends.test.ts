import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { DAY_MS } from '../../src/lib/duration.ts';
import { openDatabase } from '../../src/store/open.ts';
import { BUMP, config, linesOf, onFirstPush, step, tags, UPDATE } from '../support/repositories.ts';
import { eventually, isAlive } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a server that stops', {}, (world) => {
  const outside = (name) => join(world.directory, name);

  /** A project whose script notes its pid, and hangs the first time. */
  const hangingOnce = (name, merge) => {
    const script = `echo $$ >> ${outside(name)}; [ "$(wc -l < ${outside(name)})" -gt 1 ] || sleep 600`;
    return world.project({ ...config({ merge }), 'run.sh': script });
  };

  async function editJournal(statements) {
    const database = await openDatabase({ dataDir: world.dataDir, databaseUrl: world.settings.DATABASE_URL }, () => {});
    await database.script(statements);
    await database.close();
  }

  test('by kill -9 loses no webhook, leaves no script running, and repeats only what is safe to repeat', async () => {
    const before = await hangingOnce('before', [BUMP, 'bash:run.sh', UPDATE]);
    const after = await hangingOnce('after', [BUMP, { 'bash:run.sh': { post_commit: true } }]);
    const safe = await hangingOnce('safe', [BUMP, { 'bash:run.sh': { post_commit: true, retry_safe: true } }]);
    const pushed = await world.project();
    for (const repository of [before, before, after, safe]) await repository.merge({ title: 'Interrupted' });
    const pids = () => ['before', 'after', 'safe'].flatMap((name) => linesOf(outside(name))).map(Number);
    await eventually(() => expect(pids()).toHaveLength(3));

    await new Promise((killed) => {
      world.intercept(
        world.github,
        onFirstPush(async (next) => {
          await (await next()).arrayBuffer();
          killed(await world.server.stop('SIGKILL'));
          return Response.error();
        }),
      );
      pushed.merge({ title: 'Pushed, but not recorded' });
    });
    await eventually(() => expect(pids().filter(isAlive)).toEqual([]));
    await world.serve();

    expect((await world.runs(before, 2)).map(({ tag }) => tag)).toEqual(['v1.0.1', 'v1.0.2']);
    expect(await world.runs(safe)).toMatchObject([{ state: 'succeeded' }]);
    expect(await world.runs(pushed)).toMatchObject([{ state: 'succeeded', tag: 'v1.0.1' }]);
    const [waiting] = await world.runs(after);
    expect(waiting.state).toBe('waiting');
    expect(step(waiting, 'bash:run.sh').reason).toContain('not repeated unasked');
    expect(linesOf(outside('after'))).toHaveLength(1);
    expect((await world.retry(waiting)).state).toBe('succeeded');
    for (const repository of [after, safe, pushed]) expect(await tags(repository)).toEqual(['v1.0.1']);
  });

  test('by SIGTERM finishes the run in hand, cuts off one that hangs, and starts no other', async () => {
    await world.server.stop();
    await world.serve({ settings: { EXPEDITOR_STOP_TIMEOUT_SECONDS: '6' } });
    const script = `echo $$ >> ${outside('finishing')}; until [ -e ${outside('go')} ]; do sleep 0.05; done`;
    const finishing = await world.project({ ...config({ merge: ['bash:run.sh', BUMP] }), 'run.sh': script });
    const hanging = await hangingOnce('hanging', ['bash:run.sh', BUMP]);
    for (const repository of [finishing, finishing, hanging]) await repository.merge({ title: 'Interrupted' });
    await eventually(() => expect([...linesOf(outside('finishing')), ...linesOf(outside('hanging'))]).toHaveLength(2));

    const stopped = world.server.stop();
    await eventually(async () => expect((await fetch(`${world.url}/readyz`)).status).toBe(503));
    writeFileSync(outside('go'), '');
    expect(await stopped).toBe(0);
    expect([await tags(finishing), await tags(hanging)]).toEqual([['v1.0.1'], []]);
    expect(isAlive(Number(linesOf(outside('hanging'))[0]))).toBe(false);

    await world.serve();
    await Promise.all([world.runs(finishing, 2), world.runs(hanging)]);
    expect([await tags(finishing), await tags(hanging)]).toEqual([['v1.0.1', 'v1.0.2'], ['v1.0.1']]);
  });

  test('for a week finds the merges of each day, and handles a late webhook once', async () => {
    const repository = await world.project();
    await world.server.stop();
    await editJournal(
      `update expeditor.projects set found_at = found_at - interval '8 days' where repository_id = ${repository.id}`,
    );
    const merges = [];
    const today = Date.now();
    try {
      for (const [days, method] of [
        [7, 'squash'],
        [4, 'rebase'],
        [2, 'merge'],
      ]) {
        vi.setSystemTime(today - days * DAY_MS);
        merges.push(await repository.merge({ title: `${days} days ago`, method, deliver: false }));
      }
    } finally {
      vi.useRealTimers();
    }
    expect(await repository.git('log', '-1', '--format=%cr', merges[0].mergeCommit)).toBe('7 days ago');
    await world.serve();
    await world.runs(repository, 3);
    await merges[0].deliver();
    await world.merge(repository);
    expect((await world.runs(repository, 4)).map(({ name, tag }) => `${name.split('#')[1]} ${tag}`)).toEqual(
      [1, 2, 3, 4].map((number) => `${number} v1.0.${number}`),
    );
  });

  test('and comes back with an older journal releases nothing twice, and gives up on a fault that has lasted an hour', async () => {
    const script = { 'run.sh': `echo ran >> ${outside('announced')}` };
    const forgotten = await world.project({
      ...config({ merge: [BUMP, { 'bash:run.sh': { post_commit: true } }] }),
      ...script,
    });
    const merged = await forgotten.merge({ title: 'Forgotten' });
    const [{ id }] = await world.runs(forgotten);
    const stuck = await world.project();
    world.intercept(world.github, async (request, next) =>
      request.isPush ? new Response('', { status: 502 }) : next(),
    );
    await stuck.merge({ title: 'Stuck' });
    await world.found(`${stuck.fullName}:main`, { problems: [expect.stringContaining('502')] });

    await world.server.stop();
    await editJournal(`
      update expeditor.backoffs set since = now() - interval '61 minutes';
      delete from expeditor.inbox where workload = (select workload from expeditor.runs where id = ${id});
      delete from expeditor.logs where run = ${id};
      delete from expeditor.runs where id = ${id}`);
    await world.serve();

    expect(step((await world.runs(stuck))[0], 'commit').reason).toMatch(/^Gave up after 1h of trying\. .*502/s);
    await merged.deliver();
    expect(await world.runs(forgotten)).toMatchObject([{ state: 'waiting', tag: 'v1.0.1' }]);
    expect(await tags(forgotten)).toEqual(['v1.0.1']);
    expect(linesOf(outside('announced'))).toEqual(['ran']);
  });
});
