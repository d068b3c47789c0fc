import { expect, test } from 'vitest';
import { checkOut, jobRepository, releaseIn, tagsOf } from '../support/job.ts';
import { releasing, sectionsOf } from '../support/releases.ts';
import { BUMP, step, tags, UPDATE } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

let trains = 0;

/** Merges run `actions`, and a published workload runs `train`. */
function withTrain(train = [BUMP, UPDATE], actions = [{ [UPDATE]: { ignore_labels: 'skip' } }]) {
  const name = `train${++trains}`;
  const subscriptions = [{ workload: `generic_workload_published:${name}:*`, actions: train }];
  return { name, files: releasing({ bump_from: 'titles' }, { actions, subscriptions }) };
}

describeWorld('a release train', {}, (world) => {
  async function depart(repository, name) {
    const before = (await world.api(`/runs?project=${repository.fullName}`)).body.items.length;
    expect((await world.cli(['send-event', name])).status).toBe(0);
    return (await world.runs(repository, before + 1)).at(-1);
  }

  test('releases what is pending with its notes, and then nothing', async () => {
    const { name, files } = withTrain();
    const repository = await world.project(files);
    await world.merge(repository, { title: 'feat!: One' });
    await world.merge(repository, { title: 'fix: Two' });
    expect(step(await depart(repository, name), BUMP).reason).toBe(
      '1.0.0 → 2.0.0, because of "feat!:" in the title of #1. It holds 2 changes.',
    );
    const notes = sectionsOf(await repository.read('CHANGELOG.md'));
    expect([notes['2.0.0'], notes.Unreleased]).toEqual([expect.stringMatching(/Two.*One|One.*Two/s), undefined]);
    const tip = await repository.git('rev-parse', 'main');
    expect(step(await depart(repository, name), BUMP).reason).toBe('Nothing is pending since v2.0.0.');
    expect([await tags(repository), await repository.git('rev-parse', 'main')]).toEqual([['v2.0.0'], tip]);
  });

  test('leaves out a merge that the config skips, and a feature that was reverted', async () => {
    const { name, files } = withTrain();
    const repository = await world.project(files);
    await world.merge(repository, { title: 'fix: Skipped', labels: ['skip'] });
    await world.merge(repository, { title: 'feat: Two' });
    await world.merge(repository, { title: 'Revert "feat: Two"' });
    expect((await depart(repository, name)).tag).toBeNull();
    await world.merge(repository, { title: 'fix: Four' });
    expect((await depart(repository, name)).tag).toBe('v1.0.1');
    expect(await repository.read('CHANGELOG.md')).not.toMatch(/Two|Skipped/);
  });

  test('counts the level of a merge that is only kept out of the changelog', async () => {
    const { name, files } = withTrain();
    const repository = await world.project(files);
    await world.merge(repository, { title: 'feat!: Unlisted', labels: ['skip'] });
    await world.merge(repository, { title: 'fix: Two' });
    expect((await depart(repository, name)).tag).toBe('v2.0.0');
    expect(await repository.read('CHANGELOG.md')).not.toContain('Unlisted');
  });

  test.each([
    ['before', ['bash:update.sh', BUMP, 'bash:copy.sh']],
    ['after', [BUMP, 'bash:copy.sh', 'bash:update.sh']],
  ])('with nothing pending, still releases what a script %s the bump changes', async (_, train) => {
    const { name, files } = withTrain(train);
    const scripts = { 'update.sh': 'echo 2 > dependency', 'copy.sh': 'cp VERSION copy', copy: '1.0.0\n' };
    const repository = await world.project({ ...files, ...scripts });
    expect((await depart(repository, name)).tag).toBe('v1.0.1');
    expect(await Promise.all(['dependency', 'copy'].map((path) => repository.read(path, 'v1.0.1')))).toEqual([
      '2\n',
      '1.0.1\n',
    ]);
    expect((await depart(repository, name)).tag).toBeNull();
  });

  test('a nightly bump goes on where each merge has a version of its own', async () => {
    const { name, files } = withTrain([BUMP], [BUMP, UPDATE]);
    const repository = await world.project(files);
    expect([(await depart(repository, name)).tag, (await depart(repository, name)).tag]).toEqual(['v1.0.1', 'v1.0.2']);
  });
});

describeWorld('a release train in a job', { serve: false }, (world) => {
  test('leaves only with --now, as plan --now says', async () => {
    const repository = await jobRepository(world, withTrain().files);
    await repository.tag('v1.0.0');
    await repository.merge({ title: 'feat: One' });
    expect(tagsOf(await releaseIn(world, repository))).toEqual([]);
    await repository.merge({ title: 'fix: Two' });
    const full = await checkOut(world, repository, { clone: [] });
    await full.git('fetch', '--tags');
    expect(JSON.parse((await full.run(['plan', '--now', '--json'])).stdout).tag).toBe('v1.1.0');
    expect(tagsOf(await releaseIn(world, repository, ['--now']))).toEqual(['v1.1.0']);
    expect(sectionsOf(await repository.read('CHANGELOG.md'))['1.1.0']).toMatch(/One.*Two|Two.*One/s);
    expect(tagsOf(await releaseIn(world, repository, ['--now']))).toEqual([]);
  });
});
