import { existsSync, mkdirSync, readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openDatabase } from '../../src/store/open.ts';
import { building, ended, logOf, release } from '../support/building/local-builds.ts';
import { BUMP, config, linesOf, MERGED, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('retention', {}, (world) => {
  const clone = (name) => join(world.dataDir, 'clones', `${name}.git`);
  const leaveIdle = (name, days) => {
    const then = new Date(Date.now() - days * 86_400_000);
    mkdirSync(clone(name), { recursive: true });
    utimesSync(clone(name), then, then);
  };

  /** Starts the server again as if so many days had passed, and waits until it has pruned. */
  async function after(days, { settings = {}, meanwhile = async (_database) => {} } = {}) {
    await world.server.stop();
    const database = await openDatabase({ dataDir: world.dataDir, databaseUrl: world.settings.DATABASE_URL }, () => {});
    const times = { workloads: 'received_at', runs: 'finished_at', builds: 'finished_at', jobs: 'finished_at' };
    for (const [table, column] of Object.entries({ ...times, journal: 'retention_since' }))
      await database.script(`update expeditor.${table} set ${column} = ${column} - interval '${days} days'`);
    await meanwhile(database);
    await database.close();
    const server = await world.serve({ settings: { LOG_LEVEL: 'debug', ...settings } });
    await eventually(() => expect(server.output).toContain('Retention is done.'));
    expect(server.output).not.toContain('could not be removed');
  }

  test('removes what is old and nothing that is needed, and what it has removed does not happen again', async () => {
    const ran = join(world.directory, 'ran');
    const scripted = await world.project({
      ...config({ merge: [{ [BUMP]: { ignore_labels: ['skip'] } }, 'bash:run.sh'], artifact_channels: ['unstable'] }),
      'run.sh': `echo $EXPEDITOR_NUMBER >> ${ran}; [ "$EXPEDITOR_TITLE" != Bad ]`,
    });
    const merges = [];
    for (const options of [{}, { labels: ['skip'] }, { title: 'Bad' }, ...Array(6).fill({})])
      merges.push(await scripted.merge({ title: 'Change', ...options }));
    const [oldest, unversioned, failed, ...recent] = await world.runs(scripted, 9);
    // A run that lost a race with the next merge has run its script again.
    const scriptedFor = linesOf(ran);

    const built = await world.project(
      building({ pack: { steps: [{ command: 'echo made | tee out.txt', artifact_paths: 'out.txt' }] } }),
    );
    const spent = await ended(world, await release(world, built), 'passed');
    const held = await ended(world, await release(world, built), 'passed');
    const download = async ({ id }) => {
      const [artifact] = (await world.api(`/builds/${id}/artifacts`)).body.items;
      return world.api(`/builds/${id}/artifacts/${artifact.id}`);
    };

    const staged = await world.project(
      config({
        staging_areas: [{ line: { workload: MERGED } }],
        subscriptions: [{ workload: 'staged_workload_released:{{agent_id}}:*', actions: [BUMP] }],
      }),
    );
    await staged.merge({ title: 'Locks the area' });
    const [unshipped] = await world.runs(staged);
    await world.handled(staged, await staged.merge({ title: 'Waits in it' }));

    // A start may fetch into the clones of runs, but not into those of checks. The last repository is not known.
    const idle = [
      [`${scripted.id}-checks`, 31],
      [`${built.id}-checks`, 29],
      [424242, 2],
    ];
    // Just after an upgrade, what is already old stays for the whole of its time.
    await after(100, {
      meanwhile: (database) => database.script('update expeditor.journal set retention_since = now()'),
    });
    expect(await world.log(oldest)).toContain('run.sh');
    await after(100, {
      settings: { EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS: '0' },
      async meanwhile() {
        for (const [name, days] of idle) leaveIdle(name, days);
      },
    });
    expect(idle.map(([name]) => existsSync(clone(name)))).toEqual([false, true, false]);
    expect(await world.log(oldest)).toMatch(/^This log was removed.*90 days \(EXPEDITOR_KEEP_LOGS_DAYS\)\.\n$/);
    expect(await world.log(failed)).toContain('exited with status 1');
    expect(await logOf(world, spent)).toMatch(/^(--- Job.*\n(This log was removed.*\n)?)+$/);
    expect(await logOf(world, held)).toContain('made');
    expect((await download(spent)).body).toBe('made\n');
    await world.runs(scripted, 9);

    await after(400, {
      async meanwhile(database) {
        // As after a force-push, the whole history is looked through again.
        await database.script('update expeditor.projects set caught_up = null');
        leaveIdle(`${built.id}-checks`, 31);
        await database.query(
          "insert into expeditor.chores (repository_id, key, body, due_at, held_until) values ($1, 'busy', '{}', null, now() + interval '1 hour')",
          [built.id],
        );
      },
    });
    expect(existsSync(clone(`${built.id}-checks`))).toBe(true);
    expect(await download(spent)).toMatchObject({
      status: 410,
      body: { error: { message: expect.stringContaining('EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS') } },
    });
    expect(readdirSync(join(world.dataDir, 'artifacts', 'builds'))).toEqual([String(held.id)]);
    const ids = async (repository, count) => (await world.runs(repository, count)).map(({ id }) => id);
    expect(await ids(scripted, 7)).toEqual([failed, ...recent].map(({ id }) => id));
    expect((await world.api(`/runs/${unversioned.id}`)).status).toBe(404);
    const releases = (await world.api(`/releases?project=${scripted.fullName}`)).body.items;
    expect(releases.at(-1)).toMatchObject({ version: oldest.version, changes: [{ number: 1 }] });
    expect(releases.at(-2).changes).toMatchObject([{ number: 2 }, { number: 4 }]);
    expect(await ids(built, 2)).toEqual([spent.run, held.run]);
    expect(await ids(staged, 1)).toEqual([unshipped.id]);
    expect((await world.api(`/workloads?project=${staged.fullName}`)).body.items[0].outcome).toContain('It waits in');

    for (const merge of merges.slice(0, 2)) await merge.deliver();
    await world.merge(scripted);
    await world.runs(scripted, 8);
    expect(linesOf(ran)).toEqual([...scriptedFor, '10']);
    expect(await tags(scripted)).toHaveLength(8);
  });
});
