import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { checkOut, jobRepository, releaseIn, tagsOf } from '../support/job.ts';
import { BUMP, config, linesOf, MERGED, subjects, tags, UPDATE } from '../support/repositories.ts';
import { startVerdaccio } from '../support/services/registries.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const after = (script) => ({ [`bash:${script}`]: { post_commit: true } });
const PROGRESS = 'refs/expeditor/main:progress.json';

describeWorld('a job that stops', { serve: false }, (world) => {
  const outside = (name) => join(world.directory, name);
  const unfinished = async (repository) => JSON.parse(await repository.git('show', PROGRESS)).runs;

  /** A job that is in its second script, which goes on until `go` is called. */
  async function jobInScript(name, later = []) {
    const [ran, goOn] = [outside(name), outside(`${name}-go`)];
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, after('run.sh first'), after('run.sh second'), after('run.sh third')] }),
      'run.sh': `echo "$1 $(cat VERSION)" >> ${ran}; [ "$1 $EXPEDITOR_NUMBER" != 'second 1' ] || until [ -e ${goOn} ]; do sleep 0.1; done`,
    });
    await repository.tag('v1.0.0');
    for (const title of ['Slow', ...later]) await repository.merge({ title });
    const child = (await checkOut(world, repository)).start();
    const exited = once(child, 'exit');
    await eventually(() => expect(linesOf(ran)).toHaveLength(2));
    return { repository, child, exited, ran, go: () => writeFileSync(goOn, '') };
  }

  test("after its tag is finished with the tip's scripts by --latest", async () => {
    const repository = await jobRepository(world, {
      ...config({
        subscriptions: [
          { workload: MERGED, actions: [BUMP] },
          { workload: 'version_released:{{agent_id}}:*', actions: [after('scripts/ship.sh')] },
        ],
      }),
      'scripts/ship.sh': 'ehco',
      'app.txt': 'released',
    });
    await repository.merge({ title: 'Fails' });
    expect((await releaseIn(world, repository)).stderr).toContain('--latest');
    const fixed = `cat app.txt scripts/note > ${outside('latest')}`;
    await repository.commit({ files: { 'scripts/ship.sh': fixed, 'scripts/note': ' at last\n', 'app.txt': 'later' } });
    const { status, stdout, stderr } = await (await checkOut(world, repository)).run(['release', '--latest']);
    expect([status, stdout], stderr).toEqual([0, expect.stringMatching(/^Finished .*1\.0\.1.*\n$/)]);
    expect(linesOf(outside('latest'))).toEqual(['released at last']);
  });

  test('after its tag exits with 1, blocks no later release, and is resumed at that step with the same version', async () => {
    const [ran, fixed] = [outside('resumed'), outside('fixed')];
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, UPDATE, after('run.sh first'), after('run.sh second'), after('run.sh third')] }),
      'run.sh': `[ "$1 $EXPEDITOR_NUMBER" != 'second 1' ] || [ -e ${fixed} ] || { echo "$NPM_TOKEN"; exit 3; }; echo "$1 $(git describe)" >> ${ran}`,
    });
    await repository.merge({ title: 'Fails' });
    const failed = await releaseIn(world, repository, [], { NPM_TOKEN: 'a-token-that-is-never-stored' });
    expect(failed).toMatchObject({ status: 1, releases: [{ tag: 'v1.0.1' }] });
    expect(failed.stderr).toMatch(/v1\.0\.1 .* failed at bash:run\.sh second: run\.sh exited with status 3/);
    expect(failed.stderr + (await repository.git('show', PROGRESS))).not.toContain('a-token-that-is-never-stored');

    await repository.merge({ title: 'Next' });
    expect((await releaseIn(world, repository)).status).toBe(1);
    writeFileSync(fixed, '');
    const resumed = await releaseIn(world, repository);
    expect([resumed.status, tagsOf(resumed)]).toEqual([0, ['v1.0.1']]);
    expect(linesOf(ran)).toEqual([
      'first v1.0.1',
      'first v1.0.2',
      'second v1.0.2',
      'third v1.0.2',
      'second v1.0.1',
      'third v1.0.1',
    ]);
    expect([await tags(repository), await unfinished(repository)]).toEqual([['v1.0.1', 'v1.0.2'], []]);
  });

  test('before its commit is tried again, and tags a version that its script had pushed', async () => {
    const pushed = outside('pushed');
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, 'bash:run.sh', UPDATE] }),
      'run.sh': `[ -e ${pushed} ] && exit; touch ${pushed}; git commit -qam Mine; git push -q; exit 1`,
    });
    await repository.merge({ title: 'Pushed by a script' });
    expect(await releaseIn(world, repository)).toMatchObject({ status: 1, releases: [] });
    expect(await releaseIn(world, repository)).toMatchObject({ status: 0, releases: [{ tag: 'v1.0.1' }] });
    expect(await repository.read('CHANGELOG.md', 'v1.0.1')).toContain('Pushed by a script');
  });

  test.each([
    ['its pattern is respelt', (actions) => [{ workload: 'pull_request_merged:{{agent_id}}:*', actions }]],
    [
      'another is added above it',
      (actions) => [['noop:first'], actions].map((each) => ({ workload: MERGED, actions: each })),
    ],
  ])('before its commit is released by its subscription although %s', async (_, edit) => {
    const merge = [BUMP, 'bash:run.sh'];
    const repository = await jobRepository(world, { ...config({ merge }), 'run.sh': 'exit 1' });
    await repository.merge({ title: 'Fails', labels: ['minor'] });
    expect((await releaseIn(world, repository)).status).toBe(1);
    await repository.commit({ files: { ...config({ subscriptions: edit(merge) }), 'run.sh': 'true' } });
    expect(await releaseIn(world, repository)).toMatchObject({ status: 0, releases: [{ tag: 'v1.1.0' }] });
  });

  test('before its commit is given up by --skip, and the next release tags what its script had pushed', async () => {
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, 'bash:run.sh'] }),
      'run.sh': '[ $EXPEDITOR_NUMBER != 1 ] || { git commit -qam Mine; git push -q; exit 1; }',
    });
    await repository.merge({ title: 'Fails' });
    await releaseIn(world, repository);
    expect(await releaseIn(world, repository, ['--skip'])).toMatchObject({ status: 0, releases: [] });
    await repository.merge({ title: 'Next' });
    expect((await releaseIn(world, repository)).status).toBe(0);
    expect([await tags(repository), await unfinished(repository)]).toEqual([['v1.0.1', 'v1.0.2'], []]);
  });

  test('before its commit is taken over by a job that was waiting for it, so the order holds', async () => {
    const began = outside('began');
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, 'bash:run.sh'] }),
      'run.sh': `[ -e ${began} ] || { echo began > ${began}; sleep 600; }`,
    });
    await repository.merge({ title: 'First', labels: ['minor'] });
    const first = (await checkOut(world, repository)).start();
    await eventually(() => expect(linesOf(began)).toHaveLength(1));
    await repository.merge({ title: 'Second' });
    const second = (await checkOut(world, repository)).start();
    await new Promise((waits) => second.stderr.on('data', (text) => /earlier merge/.test(text) && waits(undefined)));
    first.kill('SIGKILL');
    expect((await once(second, 'exit'))[0]).toBe(0);
    expect(await tags(repository)).toEqual(['v1.1.0', 'v1.1.1']);
  });

  test('by kill -9 leaves its script to wait for --repeat', async () => {
    const { repository, child, exited, ran, go } = await jobInScript('killed');
    child.kill('SIGKILL');
    await exited;
    go();
    expect(await releaseIn(world, repository)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/v1\.0\.1 .* waits at bash:run\.sh second.*--repeat.*--skip/s),
    });
    expect([(await releaseIn(world, repository)).status, linesOf(ran).length]).toEqual([1, 2]);
    expect((await releaseIn(world, repository, ['--repeat'])).status).toBe(0);
    expect(linesOf(ran)).toEqual(['first 1.0.1', 'second 1.0.1', 'second 1.0.1', 'third 1.0.1']);
  });

  test('by SIGTERM gives up its lease at once, and --skip goes on after its script', async () => {
    const { repository, child, exited, ran } = await jobInScript('cancelled');
    child.kill('SIGTERM');
    expect((await exited)[0]).toBe(1);
    expect((await unfinished(repository)).map(({ lease }) => lease)).toEqual([undefined]);
    expect((await releaseIn(world, repository, ['--skip'])).status).toBe(0);
    expect(linesOf(ran)).toEqual(['first 1.0.1', 'second 1.0.1', 'third 1.0.1']);
  });

  test('is not what a slow job is taken for, and that holds up no later merge', async () => {
    const { repository, exited, ran, go } = await jobInScript('slow');
    await repository.merge({ title: 'Next' });
    const other = await releaseIn(world, repository, ['--repeat']);
    expect([other.status, tagsOf(other)]).toEqual([0, ['v1.0.2']]);
    go();
    expect((await exited)[0]).toBe(0);
    expect(linesOf(ran).filter((line) => line.endsWith('1.0.1'))).toEqual([
      'first 1.0.1',
      'second 1.0.1',
      'third 1.0.1',
    ]);
    expect(await unfinished(repository)).toEqual([]);
  });

  test('for a while does not go on to a merge that another job has released meanwhile', async () => {
    const { repository, exited, ran, go } = await jobInScript('overtaken', ['Due for both']);
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.0.2']);
    go();
    expect((await exited)[0]).toBe(0);
    expect(linesOf(ran).filter((line) => line.endsWith('1.0.2'))).toEqual([
      'first 1.0.2',
      'second 1.0.2',
      'third 1.0.2',
    ]);
    expect(await unfinished(repository)).toEqual([]);
  });

  test('at a registry builds its package again, publishes it, and makes the GitHub release', async () => {
    const verdaccio = await startVerdaccio(world.directory);
    onTestFinished(verdaccio.close);
    const actions = ['update_version_files', 'build_npm_package', 'publish_npm_package', 'create_github_release'];
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, UPDATE, ...actions.map((name) => `built_in:${name}`)] }),
      'package.json': JSON.stringify({ name: 'job-made', version: '1.0.0' }),
    });
    await repository.merge({ title: 'Published' });
    const registry = { NPM_REGISTRY_URL: verdaccio.url };
    expect(await releaseIn(world, repository, [], { ...registry, NPM_TOKEN: 'has-expired' })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/failed at built_in:publish_npm_package.*Check the credentials/),
    });
    const resumed = await releaseIn(world, repository, [], { ...registry, NPM_TOKEN: verdaccio.token });
    expect(resumed.status, resumed.stderr).toBe(0);
    expect(Object.keys((await (await fetch(`${verdaccio.url}/job-made`)).json()).versions)).toEqual(['1.0.1']);
    expect(repository.releases).toMatchObject([
      { tag: 'v1.0.1', assets: [{ name: 'job-made-1.0.1.tgz' }, { name: 'SHA256SUMS' }] },
    ]);
  });

  test('runs no code that only the progress ref names', async () => {
    const ran = outside('planted');
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, after('run.sh')] }),
      'run.sh': 'exit 1',
    });
    await repository.merge({ title: 'Fails' });
    await releaseIn(world, repository);
    await repository.createBranch('unreviewed');
    const commit = await repository.commit({ branch: 'unreviewed', files: { 'run.sh': `echo ran >> ${ran}` } });
    const progress = JSON.parse(await repository.git('show', PROGRESS));
    progress.runs[0].commit = commit;
    const forged = await repository.commit({
      branch: 'unreviewed',
      files: { 'progress.json': JSON.stringify(progress) },
    });
    await repository.git('update-ref', 'refs/expeditor/main', forged);
    expect(await releaseIn(world, repository)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no longer on main'),
    });
    expect((await releaseIn(world, repository, ['--skip'])).status).toBe(0);
    expect([linesOf(ran), await unfinished(repository)]).toEqual([[], []]);
  });

  test('after a signed commit and a proposal leaves nothing for the next to do again', async () => {
    const subscriptions = [
      { workload: MERGED, actions: [BUMP] },
      { workload: MERGED, pull_request: { branch: 'bot/notes' }, actions: ['bash:note.sh'] },
    ];
    const files = { ...config({ subscriptions, github: { commit_via: 'api' } }), 'note.sh': 'echo note >> notes' };
    const repository = await jobRepository(world, files);
    await repository.merge({ title: 'Signed' });
    const result = await releaseIn(world, repository);
    expect([result.status && result.stderr, tagsOf(result)]).toEqual([0, ['v1.0.1']]);
    expect(repository.isVerified(await repository.git('rev-parse', 'v1.0.1^{commit}'))).toBe(true);
    await repository.pullRequests.at(-1).merge();
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.0.2']);
    expect([repository.pullRequests.length, await repository.read('notes')]).toEqual([2, 'note\n']);
  });
});

describeWorld('a job beside a server', {}, (world) => {
  test('whichever makes the release runs its scripts, and the other leaves them', async () => {
    const ran = join(world.directory, 'either');
    const subscriptions = [BUMP, 'noop:other'].map((first, index) => ({
      workload: MERGED,
      actions: [first, after(`run.sh ${index}`)],
    }));
    const repository = await world.project({
      ...config({ subscriptions }),
      'run.sh': `echo "$EXPEDITOR_NUMBER.$1 \${EXPEDITOR_WORK_TREE:+job}" >> ${ran}`,
    });
    const first = await repository.merge({ title: 'By the job', deliver: false });
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.0.1']);
    await first.deliver();
    const { runs } = await world.handled(repository, first);
    expect(runs.map(({ state, steps }) => `${state}: ${steps.at(-1).reason}`)).toEqual(
      Array(2).fill('succeeded: A CI job has made this release, and runs its other steps.'),
    );

    await world.merge(repository, { title: 'By the server' });
    expect(await releaseIn(world, repository)).toMatchObject({ status: 0, releases: [] });
    expect(linesOf(ran).map((line) => line.trim())).toEqual(['1.0 job', '1.1 job', '2.0', '2.1']);
    expect([await tags(repository), (await subjects(repository)).length]).toEqual([['v1.0.1', 'v1.0.2'], 4]);
    expect((await world.api(`/releases?project=${repository.fullName}`)).body.items).toHaveLength(2);
  });
});
