import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUMP, config, linesOf, states, step, subjects, tags, UPDATE } from '../support/repositories.ts';
import { eventually, execute, isAlive } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a bash action', {}, (world) => {
  const withScript = (script, merge = ['bash:run.sh']) => world.project({ ...config({ merge }), 'run.sh': script });
  const outside = (name) => join(world.directory, name);

  test('sees the bump, and what it changes, adds and deletes joins the one commit', async () => {
    const script = 'cp VERSION copy; rm old; chmod +x run.sh; echo junk > ignored; git diff --name-only > dirty';
    const repository = await withScript(script, [BUMP, 'bash:run.sh', UPDATE, 'bash:after.sh']);
    await world.merge(repository, {
      files: { old: '', '.gitignore': 'ignored', 'after.sh': 'grep -c 1.0.1 CHANGELOG.md > seen' },
    });
    expect(await repository.git('diff', '--name-status', 'main~', 'v1.0.1')).toBe(
      'M\tCHANGELOG.md\nM\tVERSION\nA\tcopy\nA\tdirty\nD\told\nM\trun.sh\nA\tseen',
    );
    expect(await repository.read('copy')).toBe('1.0.1\n');
    expect(await repository.read('dirty')).toBe('VERSION\nold\nrun.sh\n');
    expect(await repository.read('seen')).toBe('3\n');
  });

  test("gets the workload's variables as text, and none of the server's", async () => {
    const repository = await withScript(
      'env -0 | grep -zv -e ^GIT_ -e ^GITHUB_TOKEN > env; printf "%s\\n" "$@" > args',
      ['bash:run.sh one {{ title }}'],
    );
    const title = '$(touch pwned) `id` "quoted"';
    const run = await world.merge(repository, { title, body: `two\nlines${'é'.repeat(70_000)}` });
    const env = Object.fromEntries((await repository.read('env')).split('\0').map((pair) => pair.split(/=(.*)/s)));
    expect(env).toMatchObject({
      EXPEDITOR_ID: run.workload,
      EXPEDITOR_NUMBER: '1',
      EXPEDITOR_TITLE: title,
      EXPEDITOR_DESCRIPTION: expect.stringMatching(/^two\nlinesé/),
      EXPEDITOR_AUTHOR: 'contributor',
      EXPEDITOR_REPO: repository.fullName,
      EXPEDITOR_MERGE_COMMIT: await repository.git('rev-parse', 'main~'),
    });
    expect(Object.keys(world.settings).filter((name) => name in env)).toEqual(['GITHUB_API_URL']);
    expect(await repository.read('args')).toBe(`one\n${title}\n`);
    expect(await repository.read('pwned')).toBeUndefined();
    expect((await subjects(repository)).at(-1)).toBe("Executed 'run.sh'");
  });

  test('has a token for its own repository alone, which shows in no log, reason or stored file', async () => {
    const script = `printf %s "$GITHUB_TOKEN" > ${outside('token')}
      git push -q origin HEAD:refs/heads/side
      printf %s "\${GITHUB_TOKEN:0:9}"; sleep 0.3; echo "\${GITHUB_TOKEN:9}"
      echo "$GIT_CONFIG_VALUE_0"; set -x; false "$GITHUB_TOKEN"`;
    const repository = await withScript(script);
    const run = await world.merge(repository);
    const [token] = linesOf(outside('token'));
    expect(world.github.tokens.find((issued) => issued.token === token).repositories).toEqual([repository.fullName]);
    expect(await repository.git('branch', '--list', 'side')).toContain('side');
    const output = '[masked]\nAuthorization: Basic [masked]\n+ false [masked]';
    expect(await world.log(run)).toContain(output);
    expect(step(run, 'bash:run.sh').reason).toBe(`run.sh exited with status 1.\n${output}`);
    expect((await execute('grep', ['-rlF', token.slice(9, 40), world.dataDir])).stdout).toBe('');
  });

  test('has its output stored while it still runs, and holds up no other project', async () => {
    const slow = await withScript(`echo started >&2; until [ -e ${outside('go')} ]; do sleep 0.05; done; echo ended`);
    await slow.merge({ title: 'Slow' });
    const running = await eventually(async () => {
      const [run] = (await world.api(`/runs?project=${slow.fullName}`)).body.items;
      expect(await world.log(run)).toContain('started\n');
      return run;
    });
    const followed = world.cli(['logs', String(running.id), '--follow']);
    expect((await world.merge(await world.project())).tag).toBe('v1.0.1');
    expect(states((await world.api(`/runs/${running.id}`)).body)).toEqual(['bash:run.sh running', 'commit queued']);
    writeFileSync(outside('go'), '');
    expect((await followed).stdout).toMatch(/^--- bash:run.sh\nstarted\nended\nsucceeded.*Nothing changed.\n$/s);
  });

  test('is ended at its time limit, children and all, even if it ignores SIGTERM', async () => {
    const script = `trap '' TERM; sleep 600 & echo $! >> ${outside('hung')}; echo $$ >> ${outside('hung')}; echo stuck; wait`;
    const run = await world.merge(await withScript(script, [{ 'bash:run.sh': { timeout: '1s' } }]));
    expect(step(run, 'bash:run.sh').reason).toMatch(/time limit of 1s.*\nstuck$/);
    expect(linesOf(outside('hung')).map(Number).map(isAlive)).toEqual([false, false]);
  });

  test('leaves no background child behind when it succeeds', async () => {
    const run = await world.merge(await withScript(`sleep 600 & echo $! > ${outside('child')}`));
    expect(run.state).toBe('succeeded');
    expect(linesOf(outside('child')).map(Number).map(isAlive)).toEqual([false]);
  });

  test('that fails before the commit leaves nothing pushed, and only always_run steps follow', async () => {
    const merge = [
      BUMP,
      'bash:run.sh',
      UPDATE,
      { 'bash:later.sh': { post_commit: true } },
      { 'bash:tidy.sh': { post_commit: true, always_run: true } },
    ];
    const repository = await withScript('exit 3', merge);
    const run = await world.merge(repository, { files: { 'later.sh': 'true', 'tidy.sh': 'cat VERSION' } });
    expect(run.state).toBe('failed');
    expect(run.steps.map(({ state }) => state)).toEqual([
      'succeeded',
      'failed',
      'skipped',
      'skipped',
      'skipped',
      'succeeded',
    ]);
    expect(step(run, 'commit').reason).toBe('An earlier step failed: bash:run.sh.');
    expect(await world.log(run)).toContain('--- bash:tidy.sh\n1.0.0\n');
    expect(await tags(repository)).toEqual([]);
  });

  test('that fails after the push is resumed at that step, on the same commit, while later merges go on', async () => {
    const post = (name) => ({ [`bash:run.sh ${name}`]: { post_commit: true } });
    const script = `[ "$1" != second ] || [ -e ${outside('fixed')} ] || exit 1
      [ "$EXPEDITOR_NUMBER" != 1 ] || echo "$1 $(git describe --exact-match)" >> ${outside('ran')}`;
    const repository = await withScript(script, [post('first'), BUMP, post('second'), post('third')]);
    const failed = await world.merge(repository);
    expect(failed.steps.map(({ state }) => state)).toEqual([
      'succeeded',
      'succeeded',
      'succeeded',
      'failed',
      'skipped',
    ]);
    writeFileSync(outside('fixed'), '');
    await world.merge(repository);

    expect(await world.retry(failed)).toMatchObject({ state: 'succeeded', version: '1.0.1' });
    expect(linesOf(outside('ran'))).toEqual(['first v1.0.1', 'second v1.0.1', 'third v1.0.1']);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('may commit to the release branch, and push it, itself', async () => {
    const repository = await withScript(
      'date +%N > made; git add made; git commit -qm "By the script"; $EXPEDITOR_TITLE',
      ['bash:run.sh', BUMP],
    );
    await world.merge(repository, { title: 'true' });
    await world.merge(repository, { title: 'git push origin main' });
    expect(await subjects(repository)).toEqual([
      ...['true (#1)', 'By the script', "Executed 'run.sh'"],
      ...['git push origin main (#2)', 'By the script', "Executed 'run.sh'"],
    ]);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('that takes the bump away to a side branch does not take it out of the release', async () => {
    const repository = await withScript('git checkout -qb side; git commit -qam Aside; git checkout -q -', [
      BUMP,
      'bash:run.sh',
    ]);
    await world.merge(repository);
    expect(await repository.read('VERSION', 'v1.0.1')).toBe('1.0.1\n');
  });

  test('that pushes the bump itself has that version tagged, even after a later failure', async () => {
    const repository = await withScript('git commit -qam Mine || true; git push -q origin main', [
      BUMP,
      UPDATE,
      'bash:run.sh',
      'bash:next.sh',
    ]);
    const failed = await world.merge(repository, { files: { 'next.sh': 'false' } });
    await repository.commit({ files: { 'next.sh': 'true' } });
    expect((await world.retry(failed)).tag).toBe('v1.0.1');
  });

  test.each(['notes', 'CHANGELOG.md'])('that pushes only %s leaves the bump to a retry', async (file) => {
    const fixed = outside(`fixed-after-${file}`);
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:notes.sh', 'bash:check.sh'] }),
      'notes.sh': `[ -e ${fixed} ] || { touch ${file}; git add ${file}; git commit -qm Notes; git push -q; }`,
      'check.sh': `[ -e ${fixed} ]`,
    });
    const failed = await world.merge(repository);
    writeFileSync(fixed, '');
    expect((await world.retry(failed)).tag).toBe('v1.0.1');
    expect(await repository.read('VERSION', 'v1.0.1')).toBe('1.0.1\n');
  });

  test('that pushes from a clone of its own is stopped before it floods the branch', async () => {
    const script =
      'git clone -q "$(git remote get-url origin)" ~/own; cd ~/own; git commit -q --allow-empty -m Mine; git push -q';
    const repository = await withScript(script, [BUMP, 'bash:run.sh']);
    expect(step(await world.merge(repository), 'commit').reason).toContain('A script keeps pushing to main');
    expect((await subjects(repository)).slice(1)).toEqual(['Mine', 'Mine']);
  });

  test('cannot make the server run its hooks or filters', async () => {
    const script = `mkdir -p .git/hooks; for hook in pre-commit pre-push; do
        echo "echo $hook >> ${outside('planted')}" > .git/hooks/$hook; chmod +x .git/hooks/$hook; done
      git config filter.x.clean "echo filter >> ${outside('planted')}; cat"; echo '* filter=x' > .gitattributes`;
    expect((await world.merge(await withScript(script, ['bash:run.sh', BUMP]))).tag).toBe('v1.0.1');
    expect(linesOf(outside('planted'))).toEqual([]);
  });

  test.each([
    ['bash:missing.sh', 'The script missing.sh does not exist.'],
    ['bash:../run.sh', 'is not a path inside the repository'],
    ['bash:link.sh', 'leads out of the repository'],
  ])('%s is refused', async (action, message) => {
    writeFileSync(outside('elsewhere.sh'), 'true');
    const repository = await withScript('true', [action]);
    const run = await world.merge(repository, {
      files: { 'link.sh': { content: outside('elsewhere.sh'), mode: '120000' } },
    });
    expect(step(run, action)).toMatchObject({ state: 'failed', reason: expect.stringContaining(message) });
  });

  test.each([
    ['with its last lines', false, /`bash:run\.sh`.*\n\n {4}run\.sh exited with status 7\.\n.* {4}Token \[masked\]\n/s],
    ['without them on a fork', true, /`bash:run\.sh`.*\n\n {4}run\.sh exited with status 7\.\n\nThe command line/],
  ])('one that fails for an open pull request is reported to its author, %s', async (_, fork, comment) => {
    const repository = await world.project({
      ...config({ subscriptions: [{ workload: 'pull_request_opened:{{agent_id}}:*', actions: ['bash:run.sh'] }] }),
      'run.sh': 'echo "Token $GITHUB_TOKEN"; exit 7',
    });
    await repository.open({ title: 'Open', fork });
    await eventually(() => expect(repository.comments).toHaveLength(1));
    expect(repository.comments[0].body).toMatch(/^@contributor: .* for this pull request failed at /);
    expect(repository.comments[0].body).toMatch(comment);
  });
});
