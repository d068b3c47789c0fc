import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUMP, config, ROLLOVER, states, step, subjects, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('promoting', { slack: { channels: ['releases', 'audit'] } }, (world) => {
  const channels = async (name) =>
    (await world.api(`/projects/${name}`)).body.channels.map((channel) => `${channel.name} ${channel.version}`);
  const reportsOn = ({ fullName }) => world.slack.messages.filter(({ text }) => text.includes(`${fullName}:`));

  test('from Slack names both channels, rolls the changelog over and moves the channel', async () => {
    const repository = await world.project(
      config({ project: { alias: 'agent' }, artifact_channels: ['unstable', 'current', 'stable', 'lts'] }),
    );
    await world.merge(repository, { title: 'Fix the thing' });
    await world.merge(repository);
    expect(await world.slack.command('promote  Agent `v1.0.1`')).toMatchObject({
      responseType: 'in_channel',
      text: `Promoting ${repository.fullName}:main 1.0.1 from unstable past current to stable.\n- Fix the thing #1 (1.0.1)`,
    });
    await world.runs(repository, 3);
    expect((await subjects(repository)).at(-1)).toBe('Update CHANGELOG.md to reflect the promotion of 1.0.1');
    expect(await repository.read('CHANGELOG.md')).toContain('<!-- latest_stable_release -->\n## [v1.0.1]');
    expect(await channels('agent')).toEqual(['unstable 1.0.2', 'current null', 'stable 1.0.1', 'lts null']);
    expect((await world.slack.command('status agent')).text).toMatch(
      /is at 1\.0\.2: unstable 1\.0\.2 → current none → stable 1\.0\.1.*\n• Run 3, succeeded/,
    );

    expect(states(await world.promote('agent', '1.0.1', true))).toEqual([`${ROLLOVER} skipped`, 'commit skipped']);
  });

  test("a channel's head moves to the next channel, and only subscriptions for that channel run", async () => {
    const subscriptions = [
      { workload: 'pull_request_merged:{{agent_id}}:*', actions: [BUMP, UPDATE] },
      { workload: 'project_promoted:{{agent_id}}:unstable:*', actions: [ROLLOVER, 'bash:to-{{target_channel}}.sh'] },
      { workload: 'project_promoted:{{agent_id}}:dev:*', actions: ['bash:missing.sh'] },
    ];
    const script =
      'echo "$EXPEDITOR_PROMOTABLE $EXPEDITOR_SOURCE_CHANNEL $EXPEDITOR_TARGET_CHANNEL $EXPEDITOR_VERSION $EXPEDITOR_PROMOTER"';
    const repository = await world.project({
      ...config({ subscriptions, artifact_channels: ['unstable', 'dev', 'stable'] }),
      'to-dev.sh': script,
    });
    await world.merge(repository);
    const run = await world.promote(repository, 'unstable');
    expect(step(run, ROLLOVER).state).toBe('skipped');
    expect(await world.log(run)).toContain('unstable unstable dev 1.0.1 admin\n');

    expect((await world.promote(repository, 'dev')).state).toBe('failed');
    expect(await channels(repository.fullName)).toEqual(['unstable 1.0.1', 'dev 1.0.1', 'stable null']);
  });

  test('a channel is read when its promotion has its turn, not when it was asked for', async () => {
    const gate = join(world.directory, 'gate');
    const files = {
      ...config({ promote: ['bash:run.sh'], artifact_channels: ['unstable', 'dev', 'stable'] }),
      'run.sh': `until [ -e ${gate} ]; do sleep 0.05; done`,
    };
    const repository = await world.project(files);
    await world.merge(repository);
    for (const promotable of ['unstable', 'dev'])
      await world.api('/promotions', { project: repository.fullName, promotable });
    writeFileSync(gate, '');
    await world.runs(repository, 3);
    expect(await channels(repository.fullName)).toEqual(['unstable 1.0.1', 'dev 1.0.1', 'stable 1.0.1']);
  });

  test('what cannot be promoted is refused with the reason, and starts nothing', async () => {
    const repository = await world.project(config({ project: { alias: 'workstation' } }));
    for (const tag of ['v0.9.0', 'v0.10.0', '7.7.7']) await repository.tag(tag);
    const refusal = async (project, promotable) => {
      const { status, body } = await world.api('/promotions', { project, promotable });
      return `${status} ${body.error.code}: ${body.error.message}`;
    };
    expect(await refusal('workstation', '7.7.7')).toMatch(
      /^409 unknown_version: .*never tagged\. Versions that exist: 0\.10\.0, 0\.9\.0\./,
    );
    expect(await refusal('workstaton', '0.9.0')).toMatch(/^409 unknown_project: .*Did you mean "workstation"\?$/);
    expect(await refusal(`${repository.fullName}x`, '0.9.0')).toContain(`Did you mean "${repository.fullName}:main"?`);
    expect(await refusal('workstation', 'unstabel')).toMatch(/^409 unknown_promotable: .*Did you mean "unstable"\?$/);
    expect(await refusal('workstation', 'stable')).toMatch(/^409 last_channel/);
    expect(await refusal('workstation', 'unstable:1')).toMatch(/^409 unknown_promotable/);
    expect(await world.slack.command('promote workstation 7.7.7')).toMatchObject({
      responseType: 'ephemeral',
      text: expect.stringContaining('0.10.0, 0.9.0'),
    });
    expect((await world.slack.command('promote workstation stabel force')).text).toContain(
      'neither a version nor a channel',
    );
    expect((await world.api('/workloads?project=workstation')).body.items).toEqual([]);

    expect((await world.slack.command('promote workstation 7.7.7 force')).text).toContain(
      '7.7.7 from unstable to stable',
    );
    expect((await world.runs(repository))[0].state).toBe('succeeded');
  });

  test("an empty channel's head is refused if a built-in action would need its version", async () => {
    const promote = ['bash:run.sh', 'built_in:promote_artifacts'];
    const { fullName: project } = await world.project({ ...config({ promote }), 'run.sh': 'true' });
    expect(await world.api('/promotions', { project, promotable: 'unstable' })).toMatchObject({
      status: 409,
      body: { error: { message: expect.stringContaining('unstable holds no version') } },
    });
  });

  test('a project that bumps no versions may promote any', async () => {
    const repository = await world.project(config({ merge: [UPDATE] }));
    expect((await world.promote(repository, '4.0.0')).state).toBe('succeeded');
  });

  test('Slack is acknowledged in time when GitHub is slow, and gets the answer later', async () => {
    const repository = await world.project();
    await repository.tag('v1.0.0');
    const { promise: answered, resolve } = withResolvers();
    world.intercept(world.github, (_request, next) => answered.then(next));
    const reply = await world.slack.command(`promote ${repository.fullName} 1.0.0`);
    expect(reply.text).toContain('Working on it');
    resolve();
    await eventually(() => expect(reply.followUps).toEqual([expect.stringContaining('from unstable to stable')]));
  });

  test('a command with a wrong or stale signature is refused', async () => {
    const repository = await world.project();
    const command = `promote ${repository.fullName} unstable`;
    expect((await world.slack.command(command, { secret: 'wrong' })).status).toBe(401);
    expect((await world.slack.command(command, { timestamp: Math.floor(Date.now() / 1000) - 400 })).status).toBe(401);
    expect((await world.api(`/workloads?project=${repository.fullName}`)).body.items).toEqual([]);
  });

  test.each([
    ['', '/expeditor promote PROJECT VERSION'],
    ['help', '/expeditor status [PROJECT]'],
    ['promote agent', 'Name a project and what to promote.'],
    ['pormote agent 1.0.0', 'Did you mean "promote"?'],
    ['status', ':main* (agent) is at'],
    ['status _a_', '"\u00ad_\u00ada\u00ad_\u00ad"'],
    ['status <!channel>', '"&lt;!channel&gt;"'],
  ])('/expeditor %s', async (text, expected) => {
    expect(await world.slack.command(text)).toMatchObject({
      responseType: 'ephemeral',
      text: expect.stringContaining(expected),
    });
  });

  test('each run is reported to every notify channel, a line for each step, and a title pings nobody', async () => {
    const merge = [BUMP, { [UPDATE]: { ignore_labels: ['quiet'] } }, 'built_in:update_acc'];
    const repository = await world.project(config({ merge, slack: { notify_channel: ['releases', 'audit'] } }));
    const run = await world.merge(repository, { title: '<!channel> & *co*', labels: ['quiet'] });
    await eventually(() => expect(reportsOn(repository).map(({ channel }) => channel)).toEqual(['releases', 'audit']));
    expect(reportsOn(repository)[0].text.split('\n')).toEqual([
      `:x: *${repository.fullName}:main*: run ${run.id} failed. Released 1.0.1.`,
      `Merge of <https://github.test/${repository.fullName}/pull/1|#1> by contributor: &lt;!channel&gt; &amp; \u00ad*\u00adco\u00ad*\u00ad`,
      `:white_check_mark: \`${BUMP}\` succeeded: 1.0.0 → 1.0.1.`,
      `:heavy_minus_sign: \`${UPDATE}\` skipped: The pull request has the label "quiet" (ignore_labels).`,
      expect.stringMatching(/`commit` succeeded: Pushed commit \w{7} with the tag v1\.0\.1 to main\.$/),
      expect.stringMatching(/^:x: `built_in:update_acc` failed: built_in:update_acc is not available/),
      expect.stringContaining(`expeditor retry ${run.id}`),
    ]);
  });

  test('a report that Slack does not take fails no run: it is sent later, or the log says why not', async () => {
    const repository = await world.project(config({ slack: { notify_channel: ['nowhere', 'releases'] } }));
    let refused = 0;
    world.intercept(world.slack, async (_request, next) =>
      refused++ < 2 ? new Response('', { status: 503 }) : next(),
    );
    const run = await world.merge(repository);
    expect(run.state).toBe('succeeded');
    await eventually(() => expect(reportsOn(repository)).toHaveLength(1));
    await eventually(async () => expect(await world.log(run)).toContain('nowhere: channel_not_found'));
  });
});

function withResolvers() {
  let resolve = () => {};
  const promise = new Promise((done) => {
    resolve = done;
  });
  return { promise, resolve };
}
