import { join } from 'node:path';
import { expect, test } from 'vitest';
import { byPullRequest, checksOn, describeRunners, openReleases } from '../support/release-pull-requests.ts';
import { sectionsOf } from '../support/releases.ts';
import { afterCommit, BUMP, linesOf, tags, UPDATE } from '../support/repositories.ts';

describeRunners('a release pull request', (world, runner) => {
  test.each([
    ['squash', 'commits'],
    ['merge', 'titles'],
    ['rebase', 'commits'],
  ])('follows the branch, and a %s tags its commit once (%s)', async (method, bump_from) => {
    const published = join(world.directory, `published-${method}`);
    const actions = [BUMP, UPDATE, 'bash:stamp.sh', afterCommit('publish.sh')];
    const repository = await runner.project({
      ...byPullRequest({ bump_from }, { actions }),
      'stamp.sh': 'cp VERSION STAMP',
      'publish.sh': `echo $EXPEDITOR_VERSION $(cat STAMP) >> ${published}`,
    });
    const { number, title } = await runner.propose(repository, 'fix: One');
    expect(title).toBe('chore: release 1.0.1');
    const first = repository.pullRequest(number).head.sha;
    const pull = await runner.propose(repository, 'feat: Two');
    expect([pull.number, pull.title]).toEqual([number, 'chore: release 1.1.0']);
    expect(pull.body).toMatch(/1\.0\.0 → 1\.1\.0, because of.*Two.*One/s);
    expect([checksOn(repository, first).at(-1), checksOn(repository, pull.head.sha).at(-1)]).toEqual([
      'failure',
      'success',
    ]);
    expect([await tags(repository), linesOf(published)]).toEqual([['v1.0.0'], []]);

    const { mergeCommit } = await pull.merge({ method, deliver: method !== 'merge' });
    expect(await runner.act(repository)).toMatchObject({ hasFailed: false });
    await runner.act(repository);
    expect((await repository.git('rev-parse', 'v1.1.0^{}', 'main')).split('\n')).toEqual([mergeCommit, mergeCommit]);
    expect([linesOf(published), openReleases(repository)]).toEqual([['1.1.0 1.1.0'], []]);

    const next = await runner.propose(repository, 'fix: Three');
    const sections = sectionsOf(await repository.read('CHANGELOG.md', next.head.sha));
    expect(Object.keys(sections)).toEqual(['1.1.1', '1.1.0']);
    expect(sections['1.1.1']).not.toMatch(/One|Two|release/);
  });

  test('that is merged behind a breaking change is not tagged, and the right release takes its place', async () => {
    const repository = await runner.project(byPullRequest());
    const stale = await runner.propose(repository, 'fix: One');
    await repository.merge({ title: 'feat!: Two', deliver: false });
    await stale.merge({ deliver: false, deleteBranch: true });
    const { said } = await runner.act(repository);
    expect([await tags(repository), said]).toEqual([['v1.0.0'], expect.stringContaining('nothing was tagged')]);

    const [pull] = openReleases(repository);
    expect(pull.body).toMatch(
      new RegExp(`#${stale.number} was merged, but nothing was tagged.*1\\.0\\.0 → 2\\.0\\.0`, 's'),
    );
    await pull.merge();
    await runner.act(repository);
    const sections = sectionsOf(await repository.read('CHANGELOG.md'));
    expect([await tags(repository), Object.keys(sections)]).toEqual([['v1.0.0', 'v2.0.0'], ['2.0.0']]);
    expect([sections['2.0.0'], openReleases(repository)]).toEqual([expect.stringMatching(/Two.*One/s), []]);
  });
});
