import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { startWitness } from '../chaos/witness.ts';
import { BUMP, config, MERGED, PROMOTED, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('backup and restore', {}, (world) => {
  const path = (name) => join(world.directory, name);
  const cli = (...args) =>
    world.cli(args, { EXPEDITOR_DATA_DIR: world.dataDir, DATABASE_URL: world.settings.DATABASE_URL });
  const restoreAndServe = async (name) => {
    await world.server.stop();
    expect((await cli('restore', name)).status).toBe(0);
    await world.serve();
  };

  test('an old backup, made in the middle of a run, releases nothing twice and repeats no script', async () => {
    const witness = await startWitness();
    onTestFinished(witness.close);
    const repository = await world.project({
      ...config({
        merge: [BUMP, 'bash:build.sh', { 'bash:publish.sh': { post_commit: true } }],
        promote: ['bash:ship.sh'],
      }),
      'build.sh': witness.say('build'),
      'publish.sh': witness.say('publish $EXPEDITOR_NUMBER'),
      'ship.sh': witness.say('ship'),
    });
    const first = await world.merge(repository);
    const goOn = await new Promise((held) => {
      witness.hold = () => new Promise(held);
      repository.merge({ title: 'In hand' });
    });
    witness.hold = async () => undefined;
    await world.api('/promotions', { project: repository.fullName, promotable: '1.0.1' });
    expect(await cli('backup', 'old')).toMatchObject({ status: 0, stderr: '' });
    expect(statSync(path('old')).mode & 0o777).toBe(0o600);
    expect((await fetch(`${world.url}/api/v1/backup`)).status).toBe(401);
    goOn();
    await world.runs(repository, 3);
    await world.merge(repository);

    expect(await cli('restore', 'old')).toMatchObject({ status: 2, stderr: expect.stringContaining('A server is') });
    await world.server.stop();
    await repository.merge({ title: 'While it was down' });
    const restored = await cli('restore', 'old', '--json');
    expect(JSON.parse(restored.stdout), restored.stderr).toMatchObject({
      runsInDoubt: [2],
      promotionsSetAside: [`${repository.fullName}:main (1.0.1)`],
    });
    await world.serve();

    const runs = await world.runs(repository, 4);
    expect(runs[0]).toEqual(first);
    expect(runs.map(({ state, tag }) => `${tag} ${state}`)).toEqual([
      'v1.0.1 succeeded',
      'v1.0.2 waiting',
      'v1.0.3 waiting',
      'v1.0.4 succeeded',
    ]);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2', 'v1.0.3', 'v1.0.4']);
    const once = witness.heard.filter((line) => line !== 'build');
    expect(once).toEqual(['publish 1', 'publish 2', 'ship', 'publish 3', 'publish 4']);
    await eventually(() => expect(readdirSync(world.dataDir).filter((name) => name.endsWith('.part'))).toEqual([]));
  }, 300_000);

  test('a script whose run left no commit is not repeated after a restore, unless a person asks', async () => {
    const witness = await startWitness();
    onTestFinished(witness.close);
    const repository = await world.project({
      ...config({ merge: [{ 'bash:deploy.sh': { post_commit: true } }] }),
      'deploy.sh': witness.say('deploy $EXPEDITOR_NUMBER'),
    });
    await cli('backup', 'early');
    await world.merge(repository);
    await world.server.stop();
    expect((await cli('restore', 'early')).status).toBe(0);
    await world.serve();

    const [again] = await world.runs(repository);
    expect(again.state).toBe('waiting');
    expect((await world.merge(repository)).state).toBe('succeeded');
    expect(witness.heard).toEqual(['deploy 1', 'deploy 2']);
    expect((await world.retry(again)).state).toBe('succeeded');
    expect(witness.heard).toEqual(['deploy 1', 'deploy 2', 'deploy 1']);
  }, 300_000);

  test('a run that went on once its config was fixed does not repeat its script after a restore', async () => {
    const witness = await startWitness();
    onTestFinished(witness.close);
    const deploying = (script) => config({ merge: [{ [`bash:${script}`]: { post_commit: true } }] });
    const repositories = [await world.project(deploying('deploy.sh')), await world.project(deploying('misspelt.sh'))];
    const allAre = (state) =>
      eventually(async () => {
        for (const repository of repositories) expect(await world.runs(repository)).toMatchObject([{ state }]);
      });
    for (const repository of repositories) await world.merge(repository);
    await allAre('failed');
    await cli('backup', 'broken');
    const fix = { ...deploying('deploy.sh'), 'deploy.sh': witness.say('deploy'), '.expeditor/notes': '' };
    for (const repository of repositories) await repository.commit({ files: fix });
    await allAre('succeeded');

    await restoreAndServe('broken');
    await allAre('waiting');
    expect(witness.heard).toEqual(['deploy', 'deploy']);
  }, 300_000);

  test('an automatic promotion that was made since the backup does not repeat its script', async () => {
    const witness = await startWitness();
    onTestFinished(witness.close);
    const repository = await world.project({
      ...config({ promote: ['bash:ship.sh'], artifact_channels: [{ stable: { auto_promote: true } }] }),
      'ship.sh': witness.say('ship $EXPEDITOR_VERSION'),
    });
    await cli('backup', 'unshipped');
    await repository.merge({ title: 'Shipped' });
    await world.runs(repository, 2);

    await restoreAndServe('unshipped');
    const [, again] = await world.runs(repository, 2);
    expect([again.state, witness.heard]).toEqual(['waiting', ['ship 1.0.1']]);
    await repository.merge({ title: 'New' });
    await eventually(() => expect(witness.heard).toEqual(['ship 1.0.1', 'ship 1.0.2']));
  }, 300_000);

  test('merges that a staging area gathers otherwise after a restore get no second version', async () => {
    const repository = await world.project(
      config({
        staging_areas: [{ builds: { workload: MERGED } }],
        subscriptions: [
          { workload: 'staged_workload_released:{{agent_id}}:*', actions: [BUMP] },
          { workload: PROMOTED, actions: ['unlock_staging_area:builds'] },
        ],
      }),
    );
    const stage = async (title) => world.handled(repository, await repository.merge({ title }));
    await stage('First');
    await world.runs(repository, 1);
    await stage('Second');
    await cli('backup', 'staged');
    await stage('Third');
    await world.promote(repository, '1.0.1');
    await world.runs(repository, 3);

    // The area opens before catch-up has found the third, as it does if its timeout has passed meanwhile.
    world.intercept(world.github, async ({ path }, next) => (path.endsWith('/pulls') ? Response.json([]) : next()));
    await restoreAndServe('staged');
    await world.promote(repository, '1.0.1', true);
    expect((await world.runs(repository, 3))[2]).toMatchObject({ state: 'succeeded', tag: 'v1.0.2' });
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  }, 300_000);

  test('a bad file is refused, and the journal stays as it was', async () => {
    await world.project();
    await world.server.stop();
    const linesIn = (name) =>
      gunzipSync(readFileSync(path(name)))
        .toString()
        .trimEnd()
        .split('\n');
    expect((await cli('backup', 'good')).status).toBe(0);
    const [header, ...lines] = linesIn('good');
    const pack = (...all) => gzipSync(`${all.join('\n')}\n`);
    const orphans = lines.map((line, at) =>
      lines[at - 1]?.includes('"table":"repositories"') ? line.replace(/\d+/, '1') : line,
    );
    const cases = [
      [readFileSync(path('good')).subarray(0, -4), 1, 'is not a whole backup'],
      [pack(header, ...lines.slice(0, -1)), 1, 'Part of it is missing'],
      [pack(header.replace(/"schema":\d+/, '"schema":999'), ...lines), 2, 'written by a newer Expeditor'],
      // Only the database can find this fault, by which time it has dropped the present journal.
      [pack(header, ...orphans), 1, 'violates foreign key'],
    ];
    for (const [bytes, status, message] of cases) {
      writeFileSync(path('bad'), bytes);
      expect(await cli('restore', 'bad')).toMatchObject({ status, stderr: expect.stringContaining(message) });
    }
    await cli('backup', 'after');
    expect(linesIn('after').slice(1)).toEqual(lines);
  }, 300_000);
});
