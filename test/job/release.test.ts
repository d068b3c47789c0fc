import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOut, jobRepository, refsOf, releaseIn, tagsOf } from '../support/job.ts';
import { BUMP, config, linesOf, tags, UPDATE } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('expeditor release', { serve: false }, (world) => {
  const outside = (name) => join(world.directory, name);

  test("releases the tip's merge from a shallow, detached checkout, with one push, and only once", async () => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Before its time' });
    await repository.merge({ title: 'Add a flag', labels: ['minor'] });
    const job = await checkOut(world, repository);
    let pushes = 0;
    world.intercept(world.github, ({ isPush, method }, next) => {
      pushes += Number(isPush && method === 'POST');
      return next();
    });
    const first = await job.release();
    expect(first.status, first.stderr).toBe(0);
    expect(first.releases).toEqual([
      { component: 'agent', path: '.', previous: '1.0.0', version: '1.1.0', tag: 'v1.1.0' },
    ]);
    expect(pushes).toBe(1);
    expect(await repository.read('CHANGELOG.md', 'v1.1.0')).toContain(
      `- Add a flag [#2](https://github.test/${repository.fullName}/pull/2)`,
    );
    expect(await repository.git('tag', '--list', '--format=%(contents)')).toContain('Expeditor-Runner: job');
    expect([await job.git('describe', '--exact-match'), await job.git('status', '--porcelain')]).toEqual([
      'v1.1.0',
      '',
    ]);
    expect(readFileSync(join(job.directory, 'VERSION'), 'utf8')).toBe('1.1.0\n');

    const before = await refsOf(repository);
    expect(await job.release()).toMatchObject({ status: 0, releases: [] });
    expect((await (await checkOut(world, repository)).run(['release'])).stdout).toBe('Nothing to release.\n');
    expect(await refsOf(repository)).toBe(before);
  });

  test('finds the last tag far below a shallow tip, and releases each merge since by any method, in order', async () => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Released by another tool' });
    await repository.tag('v1.0.0');
    await repository.merge({ title: 'One', method: 'merge', labels: ['minor'] });
    let tip = await repository.git('rev-parse', 'main');
    const identity = ['-c', 'user.name=A', '-c', 'user.email=a@example.com'];
    for (let count = 0; count < 160; count++) {
      tip = await repository.git(...identity, 'commit-tree', 'main^{tree}', '-m', 'Direct', '-p', tip);
    }
    await repository.git('update-ref', 'refs/heads/main', tip);
    await repository.merge({ title: 'Two', method: 'rebase', labels: ['minor'], commits: [{ a: '' }, { b: '' }] });
    await repository.merge({ title: 'Three' });
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.1.0', 'v1.2.0', 'v1.2.1']);
  });

  test('--dry-run says what is due and changes nothing, and --no-push releases here with no network', async () => {
    const ran = outside('tried');
    const merge = [BUMP, UPDATE, 'bash:run.sh before', { 'bash:run.sh after': { post_commit: true } }];
    const repository = await jobRepository(world, { ...config({ merge }), 'run.sh': `echo $1 >> ${ran}` });
    await repository.merge({ title: 'Tried', labels: ['minor'], body: 'Release-As: 3.0.0' });
    const [before, job] = [await refsOf(repository), await checkOut(world, repository)];
    const head = await job.git('rev-parse', 'HEAD');
    const tried = await job.release(['--dry-run', '--only', '.', '--via', 'push']);
    expect(tagsOf(tried)).toEqual(['v1.1.0']);
    expect(tried.stderr).toMatch(/"Release-As: 3\.0\.0" in #1 is ignored, since labels .* change VERSION/);
    expect([await job.git('rev-parse', 'HEAD'), await job.git('tag'), linesOf(ran)]).toEqual([head, '', []]);

    const requests = world.github.requests.length;
    const local = await job.release(['--no-push']);
    expect([tagsOf(local), local.stderr]).toEqual([['v1.0.1'], expect.stringContaining("pull requests' labels")]);
    expect([await job.git('describe'), await job.git('status', '--porcelain'), linesOf(ran)]).toEqual([
      'v1.0.1',
      '',
      ['before'],
    ]);
    expect(await job.release(['--no-push'])).toMatchObject({ status: 0, releases: [] });
    expect([world.github.requests.length, await refsOf(repository)]).toEqual([requests, before]);
  });

  test('a config that needs nothing of GitHub releases to any git remote, with no token', async () => {
    const github = { minor_bump_labels: [], major_bump_labels: [] };
    const repository = await jobRepository(world, config({ merge: [BUMP], github }));
    await repository.merge({ title: 'Plain', method: 'merge' });
    const job = await checkOut(world, repository, { GITHUB_TOKEN: '', GITHUB_REPOSITORY: '' });
    await job.git('remote', 'set-url', 'origin', repository.gitDir);
    const requests = world.github.requests.length;
    expect(tagsOf(await job.release())).toEqual(['v1.0.1']);
    expect([await tags(repository), world.github.requests.length]).toEqual([['v1.0.1'], requests]);
  });
});
