import { expect, test } from 'vitest';
import { checkOut, jobRepository, releaseIn, tagsOf } from '../support/job.ts';
import { push, releasing } from '../support/releases.ts';
import { BUMP, config, step, tagElsewhere, tags } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('the line that a branch is on', {}, (world) => {
  test('a version counts from a higher tag in its history, whatever other branches have, and manifests follow', async () => {
    const manifest = (version) => `{"version": "${version}"}`;
    const files = { ...config({ merge: [BUMP, 'built_in:update_version_files'] }), VERSION: '3.3.19\n' };
    const repository = await world.project({
      ...files,
      'cli/package.json': manifest('3.3.19'),
      'package.json': manifest('3.3.19'),
    });
    await repository.tag('v3.4.0');
    await repository.tag('v9');
    await tagElsewhere(repository, 'v4.0.0');
    const run = await world.merge(repository);
    expect(step(run, BUMP).reason).toBe('3.4.0 → 3.4.1. It counts from the tag v3.4.0, since VERSION had only 3.3.19.');
    expect(await repository.read('cli/package.json', 'v3.4.1')).toBe(manifest('3.4.1'));
  });

  test.each([
    [
      'its constraint',
      config({ release_branches: [{ main: { version_constraint: '1.0.*' } }] }),
      'minor',
      /#1 "Too much" asks for 1\.1\.0.*outside.*1\.0\.\*/,
    ],
    [
      "a Go module's path",
      { VERSION: '3.1.0\n', 'go.mod': 'module example.com/agent/v3\n' },
      'major',
      /4\.0\.0.*example\.com\/agent\/v4/,
    ],
  ])('a version that does not fit %s is refused before the push', async (_, files, label, reason) => {
    const repository = await world.project(files);
    const run = await world.merge(repository, { title: 'Too much', labels: [label] });
    expect(step(run, BUMP)).toMatchObject({ state: 'failed', reason: expect.stringMatching(reason) });
    expect(await tags(repository)).toEqual([]);
  });

  test('a prerelease branch counts towards its target, which becomes final when it is merged back', async () => {
    const repository = await world.project(config({ release_branches: ['main', { next: { prerelease: 'rc' } }] }));
    await repository.tag('v1.0.0');
    await repository.createBranch('next');
    await world.found(`${repository.fullName}:next`);
    const released = [];
    for (const labels of [['minor'], ['minor'], ['major'], []]) {
      released.push((await world.merge(repository, { base: 'next', labels })).tag);
    }
    expect(released).toEqual(['v1.1.0-rc.1', 'v1.1.0-rc.2', 'v2.0.0-rc.1', 'v2.0.0-rc.2']);
    expect((await world.merge(repository, { files: { VERSION: '2.0.0-rc.2\n' } })).tag).toBe('v2.0.0');
  });

  test("compat: chef keeps the hosted bot's results", async () => {
    const release_branches = [{ main: { version_constraint: '2.0.*' } }];
    const repository = await world.project({
      ...config({ compat: 'chef', release_branches }),
      VERSION: '2.0.0-rc.2\n',
    });
    await repository.tag('v3.0.0');
    expect((await world.merge(repository, { labels: ['minor'] })).tag).toBe('v2.1.0');
  });

  test('ignore_paths skips a merge only if all of its files match', async () => {
    const repository = await world.project(config({ merge: [{ [BUMP]: { ignore_paths: ['docs/*', '*.md'] } }] }));
    const docs = { 'docs/guide.txt': 'a', 'README.md': 'b' };
    expect(step(await world.merge(repository, { files: docs }), BUMP).reason).toBe(
      'The pull request changes only README.md and 1 more like it (ignore_paths).',
    );
    expect((await world.merge(repository, { files: { 'README.md': 'c', 'main.go': '' } })).tag).toBe('v1.0.1');
  });
});

describeWorld('a job', { serve: false }, (world) => {
  test('finds a higher tag below the end of its shallow history, and plan says the same', async () => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'First' });
    await releaseIn(world, repository);
    await repository.tag('v1.4.0', 'main~');
    await repository.merge({ title: 'Second' });
    const full = await checkOut(world, repository, { clone: [] });
    await full.git('fetch', '--tags');
    const { stdout } = await full.run(['plan', '--json']);
    const job = await releaseIn(world, repository);
    expect([JSON.parse(stdout).tag, ...tagsOf(job)]).toEqual(['v1.4.1', 'v1.4.1']);
  });
});

describeWorld('lines in a job', { serve: false }, (world) => {
  test('a prerelease that was only a tag becomes final, and follows the last final version', async () => {
    const release_branches = ['main', { beta: { prerelease: 'beta' } }];
    const repository = await jobRepository(
      world,
      releasing({ bump_from: 'commits', version_from: 'tags' }, { release_branches }),
    );
    await repository.tag('v1.0.0');
    await repository.tag('v2.0.0-beta.1', await push(repository, 'feat!: One'));
    await push(repository, 'ci: Two');
    expect((await releaseIn(world, repository)).releases).toMatchObject([{ previous: '1.0.0', version: '2.0.0' }]);
  });
});
