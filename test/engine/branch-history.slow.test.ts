import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BOT_EMAIL, commitMessage } from '../../src/release/repositories/commit-message.ts';
import { afterCommit, CONFIG, config, MERGED, onFirstPush, releaseFiles, step, tags } from '../support/repositories.ts';
import { execute } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld("a branch's history", {}, (world) => {
  const cloneOf = ({ id }) => join(world.dataDir, 'clones', `${id}.git`);

  test.each([
    ['in', 'main\u3000old'],
    ['after', 'main\u3000'],
  ])('a branch with a wide space %s its name is not taken for the release branch', async (where, branch) => {
    const repository = await world.project();
    const alias = `spaced-${where}`;
    await repository.createBranch(branch);
    await repository.commit({ branch, files: { VERSION: '0.1.0\n' } });
    await repository.commit({ files: config({ project: { alias } }) });
    await world.found(`${repository.fullName}:main`, { alias, version: '1.0.0' });
  });

  test('a force-push below where the history begins releases no earlier merge', async () => {
    const { webhookUrl } = world.github;
    world.github.webhookUrl = undefined;
    const repository = await world.repository(releaseFiles);
    await repository.merge({ title: 'Before our time' });
    await repository.commit({ files: { mistake: '' } });
    // GitHub's times are whole seconds.
    await sleep(1000);
    world.github.webhookUrl = webhookUrl;
    await world.github.unsuspend(repository.fullName.split('/')[0]);
    await world.found(`${repository.fullName}:main`);

    await repository.git('update-ref', 'refs/heads/main', 'main~');
    expect((await world.merge(repository)).tag).toBe('v1.0.1');
  });

  test('a merge that is force-pushed away during its run is released only if it comes back', async () => {
    const repository = await world.project();
    const rewind = (next) => repository.git('update-ref', 'refs/heads/main', 'main~').then(next);
    world.intercept(world.github, onFirstPush(rewind));
    const merged = await repository.merge({ title: 'Pushed away' });
    const [run] = await world.runs(repository);
    expect([run.state, await tags(repository)]).toEqual(['failed', []]);
    expect(await world.log(run)).toContain('force-pushed');

    await repository.git('update-ref', 'refs/heads/main', merged.mergeCommit);
    expect((await world.retry(run)).tag).toBe('v1.0.1');
  });

  test('a retry whose commit is gone fails at once, and holds up nothing', async () => {
    const repository = await world.project({
      ...config({ merge: ['bash:write.sh', afterCommit('fail.sh')] }),
      'write.sh': 'touch written',
      'fail.sh': 'exit 1',
    });
    const failed = await world.merge(repository);
    await repository.git('update-ref', 'refs/heads/main', 'main~');
    await repository.git('prune');
    rmSync(cloneOf(repository), { recursive: true });
    expect(step(await world.retry(failed), 'bash:fail.sh').reason).toContain('force-pushed');
  });

  test("a pull request's own commit does not pass for the bot's, whoever it says made it", async () => {
    const repository = await world.project();
    const merged = await repository.merge({ title: 'Real', deliver: false });
    const commit = (email, message, ...parents) =>
      repository.git(
        '-c',
        'user.name=A',
        '-c',
        `user.email=${email}`,
        'commit-tree',
        'main^{tree}',
        '-m',
        message,
        ...parents,
      );
    const trailers = { workload: `pull_request_merged:${repository.id}:1`, subscription: MERGED, version: '9.9.9' };
    const lookalike = await commit(BOT_EMAIL, commitMessage('Bump', trailers), '-p', 'main');
    const merge = await commit('a@example.com', 'Merge', '-p', 'main', '-p', lookalike);
    await repository.git('update-ref', 'refs/heads/main', merge);
    await merged.deliver();
    expect(await world.runs(repository)).toMatchObject([{ tag: 'v1.0.1' }]);
  });

  test('a shallow history releases as a full one does, and a merge queue only once it lands', async () => {
    const origin = await world.repository({ ...releaseFiles, [CONFIG]: null });
    await origin.commit({ files: config(), deliver: false });
    const copyOf = join(world.directory, 'shallow');
    await execute('git', ['clone', '--depth=1', `file://${origin.gitDir}`, copyOf]);
    const repository = await world.project({}, { copyOf, files: undefined });
    expect(await repository.git('rev-parse', '--is-shallow-repository')).toBe('true');

    const queue = 'gh-readonly-queue/main/pr-2-0123abc';
    await repository.createBranch(queue);
    expect(await world.merge(repository, { base: queue })).toBeUndefined();
    const group = [];
    for (const method of ['rebase', 'merge']) {
      const commits = ['a', 'b'].map((name) => ({ [name + method]: '' }));
      group.push(await repository.merge({ title: 'Queued', method, commits, deliver: false }));
    }
    await repository.deleteBranch(queue);
    await Promise.all(group.map((merged) => merged.deliver()));
    expect((await world.runs(repository, 2)).map(({ tag }) => tag)).toEqual(['v1.0.1', 'v1.0.2']);
  });
});
