import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BOT_EMAIL, commitMessage } from '../../src/release/repositories/commit-message.ts';
import {
  BUMP,
  CONFIG,
  config,
  linesOf,
  MERGED,
  onFirstPush,
  releaseFiles,
  step,
  tags,
  UPDATE,
} from '../support/repositories.ts';
import { eventually, execute } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('an upset', {}, (world) => {
  const cloneOf = ({ id }) => join(world.dataDir, 'clones', `${id}.git`);
  const lose = (repository, id) => rmSync(join(cloneOf(repository), 'objects', id.slice(0, 2), id.slice(2)));
  const afterCommit = (script) => ({ [`bash:${script}`]: { post_commit: true } });

  test('an old webhook brings back no former name, owner or default branch', async () => {
    const repository = await world.project();
    const merged = await repository.merge({ title: 'Before the move' });
    await world.handled(repository, merged);
    await repository.rename('moved/agent');
    await repository.renameDefaultBranch('trunk');
    await world.found('moved/agent:trunk');

    expect(await merged.deliver()).toEqual({ status: 200 });
    expect((await world.api('/projects/moved/agent')).body).toMatchObject({ id: 'moved/agent:trunk', state: 'active' });
    expect((await world.promote('moved/agent', '1.0.1')).state).toBe('succeeded');
    expect(await tags(repository)).toEqual(['v1.0.1']);
  });

  test('merges that were missed before the default branch was renamed are released on its new name', async () => {
    const repository = await world.project();
    await repository.merge({ title: 'Lost', deliver: false });
    const late = await repository.merge({ title: 'Late', labels: ['minor'], deliver: false });
    await repository.renameDefaultBranch('trunk', { deliver: false });
    const mend = world.intercept(world.github, async ({ path }, next) =>
      path.endsWith('/pulls') ? new Response('', { status: 502 }) : next(),
    );
    await repository.commit({ files: { '.expeditor/notes': '' } });
    await world.found(`${repository.fullName}:trunk`);
    await late.deliver();
    mend();
    await repository.merge({ title: 'Next' });
    expect((await world.runs(repository, 3)).map(({ tag }) => tag)).toEqual(['v1.0.1', 'v1.1.0', 'v1.1.1']);
  });

  test("a missed merge is released after a transfer, although the former owner's webhook comes first", async () => {
    const repository = await world.project();
    const { installation } = (await repository.merge({ title: 'Lost', deliver: false })).payload;
    const before = repository.fullName;
    await repository.rename('heir/agent', { deliver: false });
    await world.github.deliver('installation_repositories', { action: 'removed', installation });
    await eventually(async () => expect((await world.api(`/projects/${before}`)).body.state).not.toBe('active'));
    await world.merge(repository);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('a project that comes back releases a merge that was in line, and none from meanwhile', async () => {
    const [began, goOn] = [join(world.directory, 'holds-the-line'), join(world.directory, 'is-back')];
    const repository = await world.project({
      ...config({ merge: [BUMP, afterCommit('slow.sh')] }),
      'slow.sh': `echo began >> ${began}; until [ -e ${goOn} ]; do sleep 0.1; done`,
    });
    await repository.merge({ title: 'Slow' });
    await eventually(() => expect(linesOf(began)).toHaveLength(1));
    await repository.merge({ title: 'In line' });
    await world.github.removeRepository(repository.fullName);
    await world.found(`${repository.fullName}:main`, { state: 'stopped' });
    await repository.merge({ title: 'Meanwhile', labels: ['major'], deliver: false });
    // GitHub's times are whole seconds.
    await sleep(1000);
    await repository.rename('returned/agent');
    await world.found('returned/agent:main');
    writeFileSync(goOn, '');
    await world.merge(repository);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2', 'v1.0.3']);
  });

  test('a project whose config comes back releases a merge that was in line, and none from meanwhile', async () => {
    const [began, goOn] = [join(world.directory, 'holds-on'), join(world.directory, 'has-a-config')];
    const files = config({ merge: [BUMP, afterCommit('slow.sh')] });
    const repository = await world.project({
      ...files,
      'slow.sh': `echo began >> ${began}; until [ -e ${goOn} ]; do sleep 0.1; done`,
    });
    await repository.merge({ title: 'Slow' });
    await eventually(() => expect(linesOf(began)).toHaveLength(1));
    await repository.merge({ title: 'In line' });
    // GitHub's times are whole seconds.
    await sleep(1000);
    await repository.commit({ files: { [CONFIG]: null } });
    await world.found(`${repository.fullName}:main`, { state: 'stopped' });
    await repository.merge({ title: 'Meanwhile', labels: ['major'], deliver: false });
    await repository.commit({ files });
    await world.found(`${repository.fullName}:main`);
    writeFileSync(goOn, '');
    await world.merge(repository);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2', 'v1.0.3']);
  });

  test('a config that the API does not show yet stops no project', async () => {
    const repository = await world.project();
    const merged = await repository.merge({ title: 'Tune it', files: { '.expeditor/notes': '' }, deliver: false });
    const mend = world.intercept(world.github, async ({ path }, next) =>
      path.includes('/contents/') ? Response.json({ message: 'Not Found' }, { status: 404 }) : next(),
    );
    const state = async () => (await world.api(`/projects/${repository.fullName}`)).body.state;
    await repository.commit({ files: { '.expeditor/notes': 'More' } });
    await eventually(async () =>
      expect(world.server.output.includes('does not show') || (await state()) === 'stopped').toBe(true),
    );
    mend();
    await merged.deliver();
    expect((await world.handled(repository, merged)).runs).toMatchObject([{ tag: 'v1.0.1' }]);

    await repository.commit({ files: { [CONFIG]: null } });
    await world.found(`${repository.fullName}:main`, { state: 'stopped' });
  });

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

  test('a missed merge is released although one list of repositories leaves its own out', async () => {
    const repository = await world.project();
    await world.server.stop();
    await repository.merge({ title: 'Lost', deliver: false });
    let isLeftOut = false;
    // So it goes when a repository on an earlier page is removed between two pages.
    world.intercept(world.github, async ({ path }, next) => {
      const reply = await next();
      if (isLeftOut || path !== '/installation/repositories') return reply;
      const list = await reply.json();
      const repositories = list.repositories.filter(({ id }) => id !== repository.id);
      isLeftOut = repositories.length < list.repositories.length;
      return Response.json({ ...list, repositories });
    });
    await world.serve();
    await eventually(async () => expect(await tags(repository)).toEqual(['v1.0.1']));
    expect(isLeftOut).toBe(true);
  });

  test('a run has one worker, although its branch is renamed under it', async () => {
    const [began, goOn] = [join(world.directory, 'began'), join(world.directory, 'go-on')];
    const repository = await world.project({
      ...config({ merge: [BUMP, afterCommit('slow.sh')] }),
      'slow.sh': `echo $$ >> ${began}; until [ -e ${goOn} ]; do sleep 0.1; done`,
    });
    await repository.merge({ title: 'Slow' });
    await eventually(() => expect(linesOf(began)).toHaveLength(1));
    await repository.renameDefaultBranch('trunk');
    await world.found(`${repository.fullName}:trunk`);
    expect(await world.runs(repository)).toMatchObject([{ state: 'waiting' }]);
    await eventually(() => expect(() => process.kill(Number(linesOf(began)[0]), 0)).toThrow());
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

  test.each([
    ['has lost the directory of the config', '.expeditor', () => undefined],
    ['has lost a file that only a script needs', 'run.sh', () => undefined],
    ['has half of such a file', 'run.sh', (bytes) => bytes.subarray(0, bytes.length / 2)],
  ])('a clone that %s is made again', async (_, path, damage) => {
    const repository = await world.project({ ...config({ merge: [BUMP, 'bash:run.sh'] }), 'run.sh': 'echo It runs.' });
    await world.merge(repository);
    const id = await repository.git('rev-parse', `main:${path}`);
    const file = join(cloneOf(repository), 'objects', id.slice(0, 2), id.slice(2));
    const rest = damage(readFileSync(file));
    rmSync(file);
    if (rest) writeFileSync(file, rest);
    expect(await world.merge(repository)).toMatchObject({ state: 'succeeded', tag: 'v1.0.2' });
  });

  test('a clone that has lost a file with a marked version is made again, and the file is not left behind', async () => {
    const marked = (name, version) => `${name} ${version} <!-- x-expeditor-version -->\n`;
    const repository = await world.project({
      ...config({ merge: [BUMP, 'built_in:update_version_files'] }),
      'a.md': marked('a', '1.0.0'),
      'b.md': marked('b', '1.0.0'),
    });
    await world.merge(repository);
    lose(repository, await repository.git('rev-parse', 'main:b.md'));
    expect(await world.merge(repository)).toMatchObject({ state: 'succeeded', tag: 'v1.0.2' });
    expect(await repository.read('b.md')).toBe(marked('b', '1.0.2'));
  });

  test("a clone that has lost a run's commit is made again, and no force-push is blamed", async () => {
    const mended = join(world.directory, 'found-again');
    const repository = await world.project({
      ...config({ merge: [BUMP, afterCommit('run.sh')] }),
      'run.sh': `[ -e ${mended} ]`,
    });
    const failed = await world.merge(repository);
    writeFileSync(mended, '');
    await world.merge(repository);
    lose(repository, failed.commit);
    expect(await world.retry(failed)).toMatchObject({ state: 'succeeded' });
  });

  test('a clone that has lost a merge commit is made again, and no force-push is blamed', async () => {
    const repository = await world.project();
    await repository.merge({ title: 'First', deliver: false });
    const second = await repository.merge({ title: 'Second', deliver: false });
    await repository.commit({ files: { a: '' }, deliver: false });
    await execute('git', ['init', '--bare', cloneOf(repository)]);
    await execute('git', ['-C', cloneOf(repository), 'fetch', repository.gitDir, 'main:main']);
    lose(repository, second.mergeCommit);
    await second.deliver();
    await world.handled(repository, second);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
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

  test('a staged release that fails tells its pull request, whose check retries it', async () => {
    const mended = join(world.directory, 'mended');
    const repository = await world.project({
      ...config({
        staging_areas: [{ builds: { workload: MERGED } }],
        subscriptions: [{ workload: 'staged_workload_released:{{agent_id}}:*', actions: [BUMP, 'bash:run.sh'] }],
      }),
      'run.sh': `[ -e ${mended} ] || exit 7`,
    });
    await repository.merge({ title: 'Staged' });
    await eventually(() => expect(repository.checkRuns).toHaveLength(1));
    expect(repository.comments).toMatchObject([{ body: expect.stringContaining('status 7') }]);
    writeFileSync(mended, '');
    await repository.rerun(repository.checkRuns[0]);
    await eventually(async () => expect(await tags(repository)).toEqual(['v1.0.1']));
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

  test.each([
    ['the bot', 'fails', 'exit 1'],
    ['the bot', 'is cut off by a crash', 'sleep 60'],
    ['someone else', 'fails', 'exit 1'],
    ['someone else', 'is cut off by a crash', 'sleep 60'],
  ])('a script that pushes the bump as %s and then %s has that version tagged', async (who, name, ending) => {
    const pushed = join(world.directory, `${who} pushed and ${name}`);
    const git = who === 'the bot' ? 'git' : 'git -c user.email=ci@example.com';
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:run.sh'] }),
      'run.sh': `[ -e '${pushed}' ] && exit; ${git} commit -qam Mine; git push -q; echo done > '${pushed}'; ${ending}`,
    });
    await repository.merge({ title: 'Pushed by a script' });
    await eventually(() => expect(linesOf(pushed)).toHaveLength(1));
    if (name === 'fails') {
      const [failed] = await world.runs(repository);
      await eventually(() => expect(repository.comments).toHaveLength(1));
      expect(repository.comments[0].body).not.toContain('tagged');
      await world.retry(failed);
    } else await world.server.stop('SIGKILL').then(() => world.serve());
    expect(await world.runs(repository)).toMatchObject([{ state: 'succeeded', tag: 'v1.0.1' }]);
    expect(await repository.read('VERSION', 'v1.0.1')).toBe('1.0.1\n');
  });

  test('a bump that a script pushed before a crash is tagged, although the config is broken by the next start', async () => {
    const pushed = join(world.directory, 'pushed before the config broke');
    const files = config({ merge: [BUMP, UPDATE, 'bash:run.sh'] });
    const repository = await world.project({
      ...files,
      'run.sh': `[ -e '${pushed}' ] && exit; git commit -qam Mine; git push -q; echo done > '${pushed}'; sleep 60`,
    });
    await repository.merge({ title: 'Pushed by a script' });
    await eventually(() => expect(linesOf(pushed)).toHaveLength(1));
    await world.server.stop('SIGKILL');
    await repository.commit({ files: { [CONFIG]: 'subscriptions: [' }, deliver: false });
    await world.serve();
    expect(await world.runs(repository)).toMatchObject([{ state: 'failed' }]);
    await repository.commit({ files });
    await eventually(async () => expect(await world.runs(repository)).toMatchObject([{ state: 'succeeded' }]));
    expect(await tags(repository)).toEqual(['v1.0.1']);
  });

  test.each([
    ['a later merge has been released', ['v1.0.2', 'v1.0.3'], (repository) => world.merge(repository)],
    ['the bump has been undone', ['v1.0.1'], (repository) => repository.commit({ files: { VERSION: '1.0.0\n' } })],
  ])('a bump that a script pushed is not tagged with another version once %s', async (name, expected, moveOn) => {
    const pushed = join(world.directory, `pushed before ${name}`);
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:run.sh'] }),
      'run.sh': `[ -e '${pushed}' ] && exit; git commit -qam Mine; git push -q; touch '${pushed}'; exit 1`,
    });
    const failed = await world.merge(repository);
    await moveOn(repository);
    expect(await world.retry(failed)).toMatchObject({ state: 'succeeded', tag: expected.at(-1) });
    expect(await tags(repository)).toEqual(expected);
    for (const tag of expected) expect(`v${await repository.read('VERSION', tag)}`).toBe(`${tag}\n`);
  });

  test('a script that pushes the fresh bump as well, and fails again, has that one tagged', async () => {
    const ran = join(world.directory, 'pushes twice');
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:run.sh'] }),
      'run.sh': `echo >> '${ran}'; case $(wc -l < '${ran}') in 1|3) git commit -qam Mine; git push -q; exit 1; esac`,
    });
    const failed = await world.merge(repository);
    await world.merge(repository);
    expect((await world.retry(failed)).state).toBe('failed');
    await world.retry(failed);
    expect(await tags(repository)).toEqual(['v1.0.2', 'v1.0.3']);
  });

  test('a rate limit is waited out as told, and its merge keeps its place', async () => {
    const repository = await world.project();
    await repository.merge({ title: 'Lost', deliver: false });
    const asked = [];
    const reset = Math.ceil(Date.now() / 1000) + 8;
    const headers = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(reset) };
    world.intercept(world.github, async ({ path }, next) => {
      if (path !== `/repos/${repository.fullName}/pulls` || asked.push(Date.now()) > 1) return next();
      return Response.json({ message: 'API rate limit exceeded' }, { status: 403, headers });
    });
    await world.merge(repository, { labels: ['minor'] });
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.1.0']);
    expect(asked[1]).toBeGreaterThanOrEqual(reset * 1000);
  });

  test('more missed merges than the API lists on a page are all released in order, even one that changes pages', async () => {
    const repository = await world.project(config({ merge: [BUMP] }));
    const numbers = Array.from({ length: 105 }, (_, at) => at + 1);
    await world.server.stop();
    const oldest = await repository.open({ title: 'While down 1' });
    await oldest.merge({ deliver: false });
    for (const number of numbers.slice(1)) await repository.merge({ title: `While down ${number}`, deliver: false });
    let pages = 0;
    world.intercept(world.github, async ({ path }, next) => {
      // A label moves the oldest from the second page, which is asked for now, to the first.
      if (path === `/repos/${repository.fullName}/pulls` && ++pages === 2) await oldest.label('reviewed');
      return next();
    });
    await world.serve();
    // In stages, as the whole may outlast one wait on a busy machine.
    for (const count of [25, 50, 75])
      await eventually(async () => expect((await tags(repository)).length).toBeGreaterThan(count));
    expect((await world.runs(repository, numbers.length)).map(({ name, tag }) => [name, tag])).toEqual(
      numbers.map((number) => [`${repository.fullName}#${number}`, `v1.0.${number}`]),
    );
  });

  test('a script that was cut off is not repeated because a config is mended', async () => {
    const ran = join(world.directory, 'ran');
    const good = config({ promote: ['bash:ship.sh'] });
    const repository = await world.project({ ...good, 'ship.sh': `echo ran >> ${ran}; sleep 60` });
    await world.api('/promotions', { project: repository.fullName, promotable: '1.0.0', force: true });
    await eventually(() => expect(linesOf(ran)).toHaveLength(1));
    await world.server.stop('SIGKILL');
    await repository.commit({ files: { [CONFIG]: 'subscriptions: [' } });
    await world.serve();
    const [stopped] = await world.runs(repository);
    expect(step(stopped, 'bash:ship.sh').reason).toContain('cut off');

    await repository.commit({ files: good });
    expect((await world.merge(repository)).tag).toBe('v1.0.1');
    expect(linesOf(ran)).toHaveLength(1);
  });
});

describeWorld('catch-up on a timer', { settings: { EXPEDITOR_CATCH_UP_SECONDS: '1' } }, (world) => {
  const isListing = ({ fullName }, { path }) => path === `/repos/${fullName}/pulls`;
  const commitOn = async ({ gitDir }, parents, date = new Date()) => {
    const args = ['-c', 'user.name=A', '-c', 'user.email=a@example.com', 'commit-tree', 'main^{tree}', '-m', 'Work'];
    const env = { PATH: process.env.PATH, GIT_DIR: gitDir, GIT_COMMITTER_DATE: date.toISOString() };
    return (await execute('git', [...args, ...parents.flatMap((id) => ['-p', id])], { env })).stdout.trim();
  };

  test('finds a merge that waited long in the queue, although the API shows it late', async () => {
    const repository = await world.project();
    const answers = [];
    world.intercept(world.github, (request, next) =>
      isListing(repository, request) ? (answers.shift()?.(next) ?? Response.json([])) : next(),
    );
    const { mergeCommit } = await repository.merge({ title: 'Queued', deliver: false });
    const queued = await commitOn(repository, ['main~'], new Date(Date.now() - 3_600_000));
    await repository.git('update-ref', 'refs/heads/main', queued);
    const asQueued = async (next) =>
      Response.json(JSON.parse((await (await next()).text()).replaceAll(mergeCommit, queued)));
    answers.push(undefined, undefined, asQueued);
    await eventually(async () => expect(await tags(repository)).toEqual(['v1.0.1']));
  });

  test("releases nothing from before the project's time after a git pull, and soon stops asking", async () => {
    const repository = await world.repository({ ...releaseFiles, [CONFIG]: null });
    const stale = await repository.git('rev-parse', 'main');
    await repository.merge({ title: 'Before our time', deliver: false });
    await repository.commit({ files: config() });
    await world.found(`${repository.fullName}:main`);
    const pulled = await commitOn(repository, [await commitOn(repository, [stale]), 'main']);
    await repository.git('update-ref', 'refs/heads/main', pulled);

    const listings = () => world.github.requests.filter((request) => isListing(repository, request)).length;
    await eventually(async () => {
      const before = listings();
      await sleep(5000);
      expect([before > 2, listings()]).toEqual([true, before]);
    });
    expect(await tags(repository)).toEqual([]);
  });
});
