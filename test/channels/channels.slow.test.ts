import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUMP, config, linesOf, MERGED, PROMOTED, ROLLOVER, step, subjects, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('channels', {}, (world) => {
  const held = async ({ fullName }) =>
    (await world.api(`/channels?project=${fullName}`)).body.items
      .map(({ name, version }) => `${name} ${version}`)
      .join(', ');
  const holds = (repository, expected) => eventually(async () => expect(await held(repository)).toBe(expected));
  const post = async (path, { fullName }, body) => {
    const { status, body: reply } = await world.api(path, { project: fullName, ...body });
    return { status, said: reply.error?.message ?? reply.message, ...reply };
  };
  const say = async (text, user = 'asker') => answer(await world.slack.command(text, { user }));
  const answer = async (reply) =>
    reply.text && !reply.text.startsWith('Working on it')
      ? reply.text
      : eventually(() => reply.followUps[0] ?? expect.fail('No answer'));
  const audit = async ({ fullName }) =>
    (await world.api(`/audit?project=${fullName}`)).body.items
      .reverse()
      .map(({ action, actor }) => `${action} ${actor}`);

  test('a named target matches its source too, two requests make one promotion, and checks run again', async () => {
    const [trace, gate] = ['trace', 'gate'].map((name) => join(world.directory, name));
    const subscriptions = [
      { workload: MERGED, actions: [BUMP, UPDATE] },
      { workload: PROMOTED, actions: [ROLLOVER, 'bash:note.sh'] },
      { workload: 'project_promoted:{{agent_id}}:dev:*', actions: ['bash:note.sh'] },
    ];
    const repository = await world.project({
      ...config({ subscriptions, artifact_channels: ['dev', 'stable'], slack: { notify_channel: 'one' } }),
      'note.sh': `until [ -e ${gate} ]; do sleep 0.05; done; echo "$EXPEDITOR_PROMOTABLE $EXPEDITOR_TARGET_CHANNEL" >> ${trace}`,
    });
    const name = repository.fullName;
    for (const title of ['First', 'Second']) await world.merge(repository, { title });

    const ask = () => post('/promotions', repository, { promotable: '1.0.2', to: 'dev' });
    const both = await Promise.all([ask(), ask()]);
    expect(both.map(({ status, error }) => error?.code ?? status).sort()).toEqual([202, 'already_requested']);
    expect((await post('/promotions', repository, { promotable: '1.0.1', to: 'dev' })).status).toBe(202);
    expect((await post('/rollbacks', repository, { channel: 'dev' })).said).toContain('under way');
    writeFileSync(gate, '');
    const [, , first, overtaken] = await world.runs(repository, 4);
    expect(step(first, ROLLOVER).reason).toContain('for the final release');
    expect([overtaken.state, overtaken.steps[0].reason]).toEqual([
      'failed',
      expect.stringContaining('would go backwards'),
    ]);
    const diff = await say(`diff ${name}`);
    expect(diff).toContain('1.0.2 would come from dev');
    expect(diff).toMatch(/Not yet in stable: 1\.0\.1, 1\.0\.2\n.*\n- Second #2.*\n- First #1/);

    expect((await world.cli(['promote', name, 'to', 'stable', '--wait'])).status).toBe(0);
    expect(linesOf(trace)).toEqual(['1.0.2 dev', '1.0.2 stable', 'dev stable']);
    expect(await held(repository)).toBe('unstable 1.0.2, dev 1.0.2, stable 1.0.2');
    expect((await subjects(repository)).at(-1)).toContain('the promotion of 1.0.2');
    expect(await post('/promotions', repository, { promotable: '1.0.2' })).toMatchObject({
      status: 409,
      said: expect.stringContaining('already in stable'),
    });

    await eventually(() => {
      const told = world.slack.messages.filter(({ text }) => text.includes('1.0.2 from dev to stable'));
      expect(told.map(({ inThread }) => inThread)).toEqual([undefined, true, true]);
      expect([told[0].earlier[0], told[0].text]).toEqual([
        expect.stringContaining('under way'),
        expect.stringContaining('Done.'),
      ]);
    });
  });

  test('approvals take other people, and force overrides neither them nor a freeze', async () => {
    const stable = { approvals: 2, approvers: ['ann', 'bob', 'asker'], soak: '1h' };
    const repository = await world.project(
      config({ artifact_channels: [{ stable }], slack: { notify_channel: 'two' } }),
    );
    const name = repository.fullName;
    for (const title of ['Ships', 'Stays']) await world.merge(repository, { title });
    expect(await say(`promote ${name} 1.0.1`)).toContain('has to soak in unstable');
    const recorded = () => post('/moves', repository, { channel: 'stable', version: '1.0.1' });
    expect(await recorded()).toMatchObject({ status: 409, error: { code: 'unapproved' } });
    expect(await say(`freeze ${name} stable a quiet week`)).toContain('Froze stable');
    expect(await say(`promote ${name} 1.0.1 force`)).toContain('frozen by asker (a quiet week)');
    expect(await recorded()).toMatchObject({ status: 409, error: { code: 'frozen' } });
    expect((await world.cli(['unfreeze', name])).stdout).toContain('Lifted the freeze');

    const [, id] = /approve (\d+)/.exec(await say(`promote ${name} 1.0.1 force`));
    const request = await eventually(
      () => world.slack.messages.find(({ channel, buttons }) => channel === 'two' && buttons) ?? expect.fail('None'),
    );
    expect([request.text.includes('- Ships #1'), request.text.includes('Stays')]).toEqual([true, false]);
    expect((await world.api(`/promotions/${id}/approve`, {})).body.error.message).toContain('the admin token');
    expect(await say(`approve ${id}`)).toContain('somebody else');
    expect(await say(`approve ${id}`, 'eve')).toContain('not among the approvers');
    expect(await say(`approve ${id}`, 'ann')).toContain('needs 1 more');
    expect(await say(`approve ${id}`, 'ann')).toContain('approved it already');
    expect(await say(`status ${name}`)).toContain('has 1 of 2 approvals');
    expect(await answer(await world.slack.press(request, 'Approve', { user: 'bob' }))).toContain('It starts now');
    await holds(repository, 'unstable 1.0.2, stable 1.0.1');
    expect(await say(`history ${name} stable`)).toContain(
      'none → 1.0.1, promoted by asker, forced, approved by ann and bob',
    );
    await eventually(() =>
      expect([request.buttons, request.text]).toEqual([undefined, expect.stringContaining('Done.')]),
    );

    const second = await post('/promotions', repository, { promotable: '1.0.2', force: true });
    expect(second.state).toBe('awaiting_approval');
    expect(await say(`reject ${second.id}`, 'ann')).toContain('rejected');
    expect(await say(`approve ${second.id}`, 'bob')).toContain('was rejected');
    expect(await audit(repository)).toEqual([
      'freeze asker',
      'unfreeze admin',
      'promote asker',
      'approve ann',
      'approve bob',
      'promote admin',
      'reject ann',
    ]);
  });

  test('a failed promotion can be retried, until another takes its place or the channel is rolled back', async () => {
    const [trace, fixed] = ['shipped', 'fixed'].map((name) => join(world.directory, name));
    const repository = await world.project({
      ...config({ promote: ['ship.sh', 'tell.sh'].map((name) => ({ [`bash:${name}`]: { post_commit: true } })) }),
      'ship.sh': `echo "$EXPEDITOR_VERSION" >> ${trace}`,
      'tell.sh': `grep -q "$EXPEDITOR_VERSION" ${fixed}`,
    });
    const refusal = async ({ id }, control = 'retry') => (await post(`/runs/${id}/${control}`, repository)).said;
    for (const title of ['First', 'Second', 'Third', 'Fourth']) await world.merge(repository, { title });

    const [first, second] = [await world.promote(repository, '1.0.1'), await world.promote(repository, '1.0.1')];
    writeFileSync(fixed, '1.0.1 1.0.3');
    for (const control of ['retry', 'skip']) expect(await refusal(first, control)).toContain("taken this one's place");
    expect((await world.retry(second)).state).toBe('succeeded');
    expect(linesOf(trace)).toEqual(['1.0.1', '1.0.1']);
    expect(await post(`/runs/${first.id}/cancel`, repository)).toMatchObject({ status: 202, state: 'cancelled' });

    const [overtaken, forced] = [
      await world.promote(repository, '1.0.2'),
      await world.promote(repository, '0.9.0', true),
    ];
    await world.promote(repository, '1.0.3');
    writeFileSync(fixed, '0.9.0 1.0.2');
    expect(await refusal(forced)).toContain('1.0.3 from unstable to stable, has taken');
    expect((await world.retry(overtaken)).state).toBe('succeeded');
    expect(await held(repository)).toBe('unstable 1.0.4, stable 1.0.3');

    const undone = await world.promote(repository, '1.0.4');
    expect((await post('/rollbacks', repository, { channel: 'stable' })).to).toBe('1.0.1');
    writeFileSync(fixed, '1.0.4');
    expect(await refusal(undone)).toContain('admin has rolled stable back since');
    expect((await world.promote(repository, '1.0.4')).state).toBe('succeeded');
    expect(await held(repository)).toBe('unstable 1.0.4, stable 1.0.4');
  });

  test('what only the final release needs is not looked for on the way there', async () => {
    const repository = await world.project(
      config({ promote: ['built_in:publish_rubygems'], artifact_channels: ['current', 'stable'] }),
    );
    await world.merge(repository);
    expect((await post('/promotions', repository, { promotable: '1.0.1' })).status).toBe(409);
    expect((await post('/promotions', repository, { promotable: '1.0.1', to: 'current' })).status).toBe(202);
    await holds(repository, 'unstable 1.0.1, current 1.0.1, stable null');
  });

  test('a message that cannot be rewritten is posted anew, and that one is rewritten from then on', async () => {
    const gate = join(world.directory, 'reposted');
    const repository = await world.project({
      ...config({ promote: ['bash:wait.sh'], slack: { notify_channel: 'three' } }),
      'wait.sh': `until [ -e ${gate} ]; do sleep 0.05; done`,
    });
    const told = () =>
      world.slack.messages.filter(
        ({ channel, text, inThread }) => channel === 'three' && !inThread && text.includes('Promoting'),
      );
    await world.merge(repository);
    const fix = world.intercept(world.slack, async ({ path }, next) => {
      if (!path.endsWith('chat.update')) return next();
      fix();
      return Response.json({ ok: false, error: 'message_not_found' });
    });
    await post('/promotions', repository, { promotable: '1.0.1' });
    await eventually(() => expect(told()).toHaveLength(2));
    writeFileSync(gate, '');
    await eventually(() => expect(told().map(({ text }) => text.includes('Done.'))).toEqual([false, true]));
  });

  test('a rollback goes further back each time, outlives a crash, and holds against automatic promotion', async () => {
    const trace = join(world.directory, 'rolled-back');
    const subscriptions = [
      { workload: MERGED, actions: [BUMP] },
      { workload: 'project_rolled_back:{{agent_id}}:stable:*', actions: ['bash:back.sh'] },
    ];
    const repository = await world.project({
      ...config({ subscriptions, artifact_channels: [{ stable: { auto_promote: true } }] }),
      'back.sh': `echo "$EXPEDITOR_PREVIOUS_VERSION $EXPEDITOR_VERSION" >> ${trace}`,
    });
    const name = repository.fullName;
    for (const version of ['0.8.0', 'v0.9.0']) await post('/moves', repository, { channel: 'stable', version });
    await world.merge(repository);
    await holds(repository, 'unstable 1.0.1, stable 1.0.1');

    const rolled = await post('/rollbacks', repository, { channel: 'stable', reason: 'It crashes' });
    expect(rolled).toMatchObject({
      status: 202,
      from: '1.0.1',
      to: '0.9.0',
      said: expect.stringContaining('cannot be moved back'),
    });
    await world.server.stop('SIGKILL');
    await world.serve();
    const { status, stdout, stderr } = await world.cli(['rollback', name, '--wait']);
    expect([status, (stdout + stderr).match(/cannot be moved back/g).length]).toEqual([0, 1]);
    expect([...new Set(linesOf(trace))]).toEqual(['1.0.1 0.9.0', '0.9.0 0.8.0']);
    expect(await say(`rollback ${name}`)).toContain('no version before 0.8.0');

    // Another project's promotion shows that the channels have been looked at since the merge.
    await world.merge(repository);
    const witness = await world.project(config({ artifact_channels: [{ stable: { auto_promote: true } }] }));
    await world.merge(witness);
    await holds(witness, 'unstable 1.0.1, stable 1.0.1');
    expect(await held(repository)).toBe('unstable 1.0.2, stable 0.8.0');
    expect((await world.cli(['status', name])).stdout).toContain('held against automatic promotion');
    await say(`unfreeze ${name}`);
    await holds(repository, 'unstable 1.0.2, stable 1.0.2');
    expect((await world.cli(['history', name, 'stable'])).stdout).toMatch(
      /0\.8\.0 → 1\.0\.2, promoted by expeditor.*\n.*\n.*1\.0\.1 → 0\.9\.0, rolled back by admin: It crashes/,
    );
  });
});
