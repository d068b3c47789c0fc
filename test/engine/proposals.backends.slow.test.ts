import { expect, test } from 'vitest';
import { config, MERGED, PROMOTED, step, subjects } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a subscription with pull_request', {}, (world) => {
  const proposing = (pull_request) =>
    world.project({
      ...config({ subscriptions: [{ workload: PROMOTED, pull_request, actions: ['bash:.expeditor/note.sh'] }] }),
      '.expeditor/note.sh': 'grep -qsx "$EXPEDITOR_PROMOTABLE" notes || echo "$EXPEDITOR_PROMOTABLE" >> notes',
      'body.mustache': 'Now at {{promotable}}.',
    });
  const commitStep = async (repository, version, force = false) =>
    step(await world.promote(repository, version, force), 'commit');

  test('opens one pull request and adds to it, keeping what it holds, while the release branch is left alone', async () => {
    const repository = await proposing({
      title: 'Note {{promotable}}',
      description: 'body.mustache',
      branch: 'bot/{{target_channel}} notes',
    });
    expect((await commitStep(repository, '1.0.0')).reason).toMatch(/^Opened pull request #1 from bot\/stable-notes/);
    await repository.commit({ files: { other: 'work' }, message: 'Meanwhile' });
    expect((await commitStep(repository, '1.1.0')).reason).toMatch(/^Updated pull request #1/);
    expect((await commitStep(repository, '1.1.0', true)).state).toBe('skipped');

    expect(repository.pullRequests).toMatchObject([{ title: 'Note 1.1.0', body: 'Now at 1.1.0.' }]);
    expect(await repository.git('diff', '--name-only', 'main...bot/stable-notes')).toBe('notes');
    expect(await repository.read('notes', 'bot/stable-notes')).toBe('1.0.0\n1.1.0\n');
    expect(await subjects(repository)).toEqual(['Meanwhile']);

    await repository.commit({ branch: 'bot/stable-notes', files: { '.expeditor/note.sh': 'echo unmerged' } });
    const refused = await world.promote(repository, '1.2.0');
    expect(refused.steps[0]).toMatchObject({
      state: 'failed',
      reason: expect.stringContaining('unmerged scripts are not run'),
    });
  });

  test('mentions nobody in its title', async () => {
    const subscriptions = [
      { workload: MERGED, pull_request: { title: 'Note {{title}}' }, actions: ['bash:.expeditor/note.sh'] },
    ];
    const repository = await world.project({ ...config({ subscriptions }), '.expeditor/note.sh': 'date >> notes' });
    await world.merge(repository, { title: 'Thank @acme/everyone for tool@2' });
    expect(repository.pullRequests.at(-1).title).toBe('Note Thank @\u200bacme/everyone for tool@2');
  });

  test('starts afresh once its pull request is closed', async () => {
    const repository = await proposing(true);
    await commitStep(repository, '1.0.0');
    await repository.pullRequests[0].close();
    expect((await commitStep(repository, '2.0.0')).reason).toMatch(/^Opened pull request #2/);
    expect(await repository.read('notes', 'refs/pull/2/head')).toBe('2.0.0\n');
  });

  test('makes its change once although GitHub fails after the push, and proposes nothing for its own merge', async () => {
    const subscriptions = [{ workload: MERGED, pull_request: true, actions: ['bash:.expeditor/note.sh'] }];
    const repository = await world.project({
      ...config({ subscriptions }),
      '.expeditor/note.sh': 'echo "$EXPEDITOR_TITLE" >> notes',
    });
    await world.merge(repository, { title: 'One' });
    const fix = world.intercept(world.github, async ({ method, path }, next) =>
      method === 'PATCH' && path.includes('/pulls/') ? Response.json({ message: 'Away' }, { status: 502 }) : next(),
    );
    await repository.merge({ title: 'Two' });
    await world.found(`${repository.fullName}:main`, { problems: [expect.stringContaining('502')] });
    fix();
    await world.runs(repository, 2);

    const merged = await repository.pullRequests.find(({ number }) => number === 2).merge();
    expect(await world.handled(repository, merged)).toMatchObject({
      runs: [],
      outcome: expect.stringContaining('made the pull request'),
    });
    expect(await repository.read('notes')).toBe('One\nTwo\n');
  });

  test('never takes over a branch that people work on', async () => {
    const repository = await proposing({ branch: '{{promotable}}' });
    await repository.createBranch('1.0.0');
    const theirs = await repository.commit({ branch: '1.0.0', files: { a: 'b' } });
    expect((await world.promote(repository, '1.0.0')).steps[0].reason).toContain("is not Expeditor's own");
    expect(await repository.git('rev-parse', '1.0.0')).toBe(theirs);
  });
});
