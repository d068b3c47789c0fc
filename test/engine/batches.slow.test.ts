import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jobRepository, releaseIn, tagsOf } from '../support/job.ts';
import { backlog, releasing, sectionsOf } from '../support/releases.ts';
import { afterCommit, BUMP, linesOf, MERGED, states, step, tags, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const BASIC = '# Changelog\n\n<!-- latest_release -->\n<!-- latest_release -->\n';
const titles = (release = {}, options = {}) => ({
  ...releasing({ bump_from: 'titles', ...release }, options),
  'CHANGELOG.md': BASIC,
});
const notesOf = async (repository) => sectionsOf(await repository.read('CHANGELOG.md'));
const numbersIn = (text) => [...text.matchAll(/\[#(\d+)\]/g)].map(([, number]) => Number(number)).sort();

describeWorld('merges that land together', {}, (world) => {
  const releasesOf = async (repository) =>
    (await world.api(`/releases?project=${repository.fullName}`)).body.items
      .map(({ version, changes }) => [version, changes.map(({ number }) => number)])
      .reverse();

  test('keep a version each, but no tag holds a change that is too high for it', async () => {
    const repository = await world.project(titles());
    await backlog(repository, ['fix: One', 'feat: Two', 'fix!: Three', 'fix: Four', 'feat!: Five']);
    const runs = await world.runs(repository, 5);
    expect(await releasesOf(repository)).toEqual([
      ['2.0.0', [1, 2, 3]],
      ['2.0.1', [4]],
      ['3.0.0', [5]],
    ]);
    expect(numbersIn((await notesOf(repository))['2.0.0'])).toEqual([1, 2, 3]);
    expect(step(runs[0], BUMP).reason).toBe(
      '1.0.0 → 2.0.0, because of "fix!:" in the title of #3. It also releases #2, #3, since its tag would hold them anyway.',
    );
    expect(step(runs[2], BUMP).reason).toBe('It went into v2.0.0, together with #1, whose run has the steps.');
  });

  test('share a release in a batch, whose steps run once with the newest variables', async () => {
    const seen = join(world.directory, 'batch-variables');
    const actions = [{ [BUMP]: { ignore_labels: 'skip' } }, UPDATE, afterCommit('note.sh')];
    const script = `echo "$EXPEDITOR_NUMBER $EXPEDITOR_TITLE, $EXPEDITOR_NUMBERS, $EXPEDITOR_VERSION" >> ${seen}`;
    const repository = await world.project({ ...titles({ batch: true }, { actions }), 'note.sh': script });
    const merged = await backlog(repository, ['fix: One', { title: 'feat!: Two', labels: ['skip'] }, 'feat: Three']);
    const runs = await world.runs(repository, 3);
    expect(await releasesOf(repository)).toEqual([['1.1.0', [1, 2, 3]]]);
    expect(linesOf(seen)).toEqual(['3 feat: Three, 1 2 3, 1.1.0']);
    expect(runs.map(({ state }) => state)).toEqual(['succeeded', 'succeeded', 'succeeded']);
    expect(states(runs[1]).every((state) => state.endsWith('skipped'))).toBe(true);
    await eventually(async () => {
      const comments = repository.comments.map(({ body }) => body);
      expect(comments).toEqual(merged.map(() => expect.stringContaining('1.1.0')));
    });
  });

  test('a merge whose own run has failed still sets the level of the next, and is not released again', async () => {
    const actions = [BUMP, 'bash:check.sh', UPDATE];
    const repository = await world.project({ ...titles({}, { actions }), 'check.sh': 'exit 1' });
    const failed = await world.merge(repository, { title: 'feat!: One' });
    expect((await world.merge(repository, { title: 'fix: Two', files: { 'check.sh': 'true' } })).tag).toBe('v2.0.0');
    expect(step(await world.retry(failed), BUMP).reason).toContain('It went into v2.0.0');
    expect(await releasesOf(repository)).toEqual([['2.0.0', [1, 2]]]);
  });

  test('a version that is set by hand gives way to a later change that needs more', async () => {
    const repository = await world.project(titles());
    await backlog(repository, [{ title: 'Set it', files: { VERSION: '1.0.5\n' } }, 'feat!: Two']);
    const [first] = await world.runs(repository, 2);
    expect(await tags(repository)).toEqual(['v2.0.0']);
    expect(step(first, BUMP).reason).toContain('1.0.5 was asked for, but is too low');
  });

  test.each([false, true])('a feature and its revert cancel out, with batch: %s', async (batch) => {
    const repository = await world.project(titles({ batch }));
    const revert = { title: 'Revert "feat: Two"', body: `Reverts ${repository.fullName}#2` };
    await backlog(repository, ['fix: One', 'feat: Two', revert]);
    await world.runs(repository, 3);
    await world.merge(repository, { title: 'fix: Four' });
    expect(await releasesOf(repository)).toEqual([
      ['1.0.1', [1]],
      ['1.0.2', [4]],
    ]);
    expect(await repository.read('CHANGELOG.md')).not.toContain('Two');
  });

  test('a changelog that another subscription keeps lists no pair that has cancelled out', async () => {
    const options = { actions: [BUMP], subscriptions: [{ workload: MERGED, actions: [UPDATE] }] };
    const repository = await world.project(titles({ batch: true }, options));
    await repository.tag('v1.0.0');
    await backlog(repository, ['fix: One', 'feat: Two', 'fix: Three', 'Revert "fix: Three"']);
    await world.runs(repository, 8);
    expect(numbersIn(await repository.read('CHANGELOG.md'))).toEqual([1, 2]);
  });

  test('a fourth number makes no prerelease, so the next minor does not list its changes again', async () => {
    const repository = await world.project({ ...titles(), VERSION: '1.2.3.4\n' });
    for (const title of ['fix: One', 'feat: Two']) await world.merge(repository, { title });
    expect(await releasesOf(repository)).toEqual([
      ['1.2.3.5', [1]],
      ['1.3.0', [2]],
    ]);
  });

  test('with nothing else, a feature and its revert release nothing and list nothing', async () => {
    const repository = await world.project(titles());
    await backlog(repository, ['feat: One', 'Revert "feat: One"']);
    const runs = await world.runs(repository, 2);
    expect(runs.map((run) => step(run, BUMP).reason)).toEqual(Array(2).fill('#2 reverts #1, so they cancel out.'));
    expect([await tags(repository), await repository.read('CHANGELOG.md')]).toEqual([[], BASIC]);
  });

  test('an old line refuses the next fix too, until the feature is reverted', async () => {
    const repository = await world.project(
      titles({}, { release_branches: [{ main: { version_constraint: '1.0.*' } }] }),
    );
    await world.merge(repository, { title: 'feat: One' });
    const fix = await world.merge(repository, { title: 'fix: Two' });
    expect(step(fix, BUMP).reason).toMatch(/^#1 "feat: One" asks for 1\.1\.0, which is outside/);
    await world.merge(repository, { title: 'Revert "feat: One"' });
    expect((await world.retry(fix)).tag).toBe('v1.0.1');
  });

  test('a title whose type is not listed makes no version, and ships with the next', async () => {
    const repository = await world.project(titles({ types: ['fix'] }));
    expect(step(await world.merge(repository, { title: 'docs: One' }), BUMP).reason).toBe(
      '#1 "docs: One" makes no version, because "docs:" is not a type that releases. It ships with the next release.',
    );
    await world.merge(repository, { title: 'chore: Two', body: 'Release-As: 1.5.0' });
    expect(await releasesOf(repository)).toEqual([['1.5.0', expect.arrayContaining([1, 2])]]);
    expect(numbersIn((await notesOf(repository))['1.5.0'])).toEqual([1, 2]);
  });

  test("compat: chef keeps the hosted bot's version for each merge", async () => {
    const repository = await world.project(titles({}, { compat: 'chef' }));
    await backlog(repository, ['fix: One', 'feat!: Two']);
    await world.runs(repository, 2);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v2.0.0']);
  });
});

describeWorld('merges that one job finds', { serve: false }, (world) => {
  test.each([
    [false, ['v2.0.0', 'v2.0.1']],
    [true, ['v2.0.0']],
  ])('with batch: %s are released as %j, once', async (batch, expected) => {
    const repository = await jobRepository(world, titles({ batch }));
    await repository.tag('v1.0.0');
    for (const title of ['fix: One', 'feat!: Two', 'fix: Three']) await repository.merge({ title });
    expect(tagsOf(await releaseIn(world, repository))).toEqual(expected);
    expect(tagsOf(await releaseIn(world, repository))).toEqual([]);
    expect(numbersIn(await repository.read('CHANGELOG.md'))).toEqual([1, 2, 3]);
  });
});
