import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { visitAs, visitAsAdmin } from '../support/dashboard/visitor.ts';
import { canMount, mountSmallDisk, serveOnDisk } from '../support/small-disk.ts';
import { eventually, execute, findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const RULES = 'examples/prometheus/alerts.yml';
const promtool = findProgram('promtool');

test.runIf(promtool)("the example alert rules pass promtool's checks and their own tests", async () => {
  for (const args of [
    ['check', 'rules', RULES],
    ['test', 'rules', RULES.replace('.yml', '.test.yml')],
  ])
    expect(await execute(promtool, args)).toMatchObject({ status: 0, stderr: '' });
});

const options = { backends: ['redis', 'postgres'], serve: false, settings: { EXPEDITOR_OVERDUE_SECONDS: '2' } };

describeWorld('the warnings of an app and its workers', options, (world) => {
  const metrics = async ({ url }) => (await fetch(`${url}/metrics`)).text();
  const warnings = async () => (await world.api('/warnings')).body.items;
  const until = (...codes) => eventually(async () => expect((await warnings()).map(({ code }) => code)).toEqual(codes));
  const startWorker = async () => {
    const worker = await world.serve({ role: 'worker' });
    onTestFinished(() => worker.stop());
    return worker;
  };

  /** Each place that tells of a warning has the same words for it. */
  async function expectEverywhere(code, words) {
    const { message, remedy } = (await warnings()).find((each) => each.code === code);
    expect(message).toContain(words);
    const ready = await world.send('/readyz');
    expect(ready).toMatchObject({ status: 200, body: { warnings: expect.arrayContaining([`${message} ${remedy}`]) } });
    expect((await world.cli(['status'])).stdout).toContain(`warning: ${message}`);
    const overview = await (await visitAsAdmin(world)).get('/');
    expect(overview.text).toContain(words);
    expect(overview.text).not.toContain('nothing is waiting');
    expect(await metrics(world)).toContain(`expeditor_warning{code="${code}"} 1`);
  }

  async function onDatabase(text) {
    const client = new pg.Client(world.settings.DATABASE_URL);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }

  /** A process that is stopped keeps its connections open, and says nothing. */
  async function whileSilent(pids, work) {
    const signal = (name) => {
      for (const pid of pids) expect(process.kill(pid, name)).toBe(true);
    };
    signal('SIGSTOP');
    await work().finally(() => signal('SIGCONT'));
  }

  beforeAll(() => world.serve({ role: 'app' }));

  test('no worker, then overdue work, and both end when a worker comes', async () => {
    const worker = await startWorker();
    const repository = await world.project();
    await until();
    await worker.stop();
    await expectEverywhere('no_worker', 'No worker is running');
    await repository.merge({ title: 'Waits' });
    await eventually(async () => expect(await metrics(world)).toContain('expeditor_overdue{work="releases"} 1'));
    await expectEverywhere('work_overdue', 'Work is overdue: releases');
    await eventually(() => expect(world.server.output).toContain('"warning":"no_worker"'));
    const next = await startWorker();
    await world.runs(repository);
    await until();
    expect(JSON.parse((await world.cli(['status', '--json'])).stdout).warnings).toEqual([]);
    await next.stop('SIGKILL');
    await until('no_worker');
  });

  test('a fault that lasts, and the metrics that the alert rules name', async () => {
    const worker = await startWorker();
    const repository = await world.project();
    world.intercept(world.github, async (_request, next) => {
      const reply = await next();
      const quota = { limit: 5000, remaining: 4321, reset: Math.round(Date.now() / 1000) + 600, resource: 'core' };
      for (const [name, value] of Object.entries(quota)) reply.headers.set(`x-ratelimit-${name}`, String(value));
      return reply;
    });
    const mend = world.intercept(world.github, async ({ isPush }, next) =>
      isPush ? new Response('', { status: 502 }) : next(),
    );
    await repository.merge({ title: 'Held up' });
    await until('work_held_up');
    await expectEverywhere('work_held_up', 'retrying after a fault');
    mend();
    await world.runs(repository);
    await until();
    // A release first calls the API for its comment, and the reply to that tells of the quota.
    await eventually(async () => expect(await metrics(worker)).toMatch(/^expeditor_github_quota_remaining.* 4321$/m));

    const samples = `${await metrics(world)}${await metrics(worker)}`.split('\n');
    const expressions = parse(readFileSync(RULES, 'utf8')).groups.flatMap(({ rules }) => rules.map(({ expr }) => expr));
    const selectors = [...expressions.join(' ').matchAll(/(expeditor_\w+)(?:\{(.*?)\})?/g)];
    expect(selectors.length).toBeGreaterThan(10);
    for (const [, name, labels = ''] of selectors) {
      const own = samples.filter((line) => /^\w+/.exec(line)?.[0] === name).join('\n');
      expect(own, name).not.toBe('');
      for (const [, label, values] of labels.matchAll(/(\w+)=~?"(.*?)"/g))
        for (const value of values.split('|')) expect(own).toContain(`${label}="${value}"`);
    }
  });

  test('a silent Redis, a silent PostgreSQL, and one that refuses writes', async () => {
    await startWorker();
    await whileSilent([world.redis.pid()], async () => {
      await expectEverywhere('queue_away', 'The queue does not answer');
      expect(await metrics(world)).toContain('expeditor_queue_up 0');
    });
    await until();

    const backends = await onDatabase(
      "select pid from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()",
    );
    await whileSilent([world.postgres.pid(), ...backends.map(({ pid }) => pid)], async () => {
      const warnings = [expect.stringContaining('The database does not answer. Check')];
      expect(await world.send('/readyz')).toEqual({ status: 503, body: { ready: false, warnings } });
    });
    await until();
    await world.postgres.whileDown(async () => {
      const stderr = expect.stringContaining('warning: The database does not answer.');
      expect(await world.cli(['status'])).toMatchObject({ status: 1, stderr });
    });

    const setReadOnly = async (value) => {
      await onDatabase(`alter system set default_transaction_read_only = ${value}`);
      await onDatabase('select pg_reload_conf()');
    };
    await setReadOnly('on');
    await until('database_refuses_writes').finally(() => setReadOnly('off'));
    await until();
  });

  test.runIf(canMount)("a worker's disk, whose host only the admin is told", async () => {
    const disk = await mountSmallDisk(join(world.directory, 'small'));
    await serveOnDisk(world, disk, 'worker');
    await until('disk_low');
    disk.fill();
    await until('disk_full');
    await expectEverywhere('disk_full', 'disk is full');
    expect(await warnings()).toMatchObject([{ message: expect.stringMatching(/^A worker's/), hosts: [hostname()] }]);
    const pages = [await visitAsAdmin(world), await visitAs(world, 'reader')].map((visitor) => visitor.get('/'));
    expect((await Promise.all(pages)).map(({ text }) => text.includes(`On ${hostname()}`))).toEqual([true, false]);
    disk.clear();
    await until('disk_low');
  });
});
