import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  BUMP,
  CONFIG,
  config,
  MERGED,
  PROMOTED,
  releaseFiles,
  states,
  step,
  tags,
  UPDATE,
} from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('workloads', {}, (world) => {
  const ECHO = { 'echo.sh': 'for name in "$@"; do printenv "EXPEDITOR_$name"; done | paste -sd"|" -' };
  const echo = (workload, ...names) => ({ workload, actions: [`bash:echo.sh ${names.join(' ')}`] });
  const subscriber = (subscriptions, options = {}, rest = {}) =>
    world.project({ ...config({ subscriptions, ...rest }), ...ECHO }, options);
  const echoed = (runs) => Promise.all(runs.map(async (run) => (await world.log(run)).split('\n')[1]));

  test('a pull request that is opened and pushed to starts its subscriptions, from the release branch', async () => {
    const repository = await subscriber([
      echo('pull_request_opened:{{agent_id}}:*', 'NUMBER', 'SCM_SETTINGS_BRANCH'),
      echo('pull_request_opened:{{github_repo}}:bots/*', 'AUTHOR'),
      {
        workload: 'pull_request_synchronized:{{agent_id}}:*',
        actions: [{ 'bash:echo.sh EVENT': { only_if_modified: ['later'] } }],
      },
    ]);
    const opened = await repository.open({
      title: 'Tidy',
      head: 'bots/tidy',
      files: { 'echo.sh': 'echo unmerged code' },
    });
    await opened.push({ later: 'yes' });
    expect(await echoed(await world.runs(repository, 3))).toEqual([
      '1|bots/tidy',
      'contributor',
      'pull_request_synchronized',
    ]);
  });

  test('only_if_modified sees every path of a large pull request and both sides of a rename; team filters ask GitHub', async () => {
    const team = 'filters/core';
    const merge = [
      { 'noop:old': { only_if_modified: ['old/*'] } },
      { 'noop:last': { only_if_modified: ['many/**/3499'] } },
      { 'noop:other': { only_if_modified: ['VERSION'] } },
      { 'noop:member': { only_if_team_member: [team] } },
      { 'noop:outsider': { ignore_team_members: [team] } },
    ];
    const repository = await world.project(
      { ...config({ merge }), 'old/a/file': 'moved as it is' },
      { fullName: 'filters/agent' },
    );
    world.github.addTeam(team, ['contributor']);
    const many = Object.fromEntries(Array.from({ length: 3500 }, (_, index) => [`many/${index}`, '']));
    const run = await world.merge(repository, {
      method: 'rebase',
      commits: [{ 'old/a/file': null, new: 'moved as it is' }, many],
    });
    expect(states(run).filter((line) => line.endsWith('succeeded'))).toEqual([
      'noop:old succeeded',
      'noop:last succeeded',
      'noop:member succeeded',
    ]);
  });

  test("other projects hear of a merge and of its completion, but a private repository's only within its owner", async () => {
    const merged = 'pull_request_merged:family/lib:main:*';
    const subscriptions = [
      { workload: merged, actions: [{ 'bash:echo.sh REPO TITLE': { only_if_modified: ['api/*'] } }] },
      echo(`family/lib:main_completed:${merged}`, 'LATEST_COMMIT'),
    ];
    const library = await world.project({}, { fullName: 'family/lib' });
    const sibling = await subscriber(subscriptions, { fullName: 'family/app', private: false });
    const stranger = await subscriber([
      ...subscriptions,
      echo('family/app:main_completed:*', 'TITLE'),
      echo('*:family/open:*', 'REPO'),
    ]);
    const { commit } = await world.merge(library, { title: 'Secret plans', files: { 'api/v2': '' } });
    expect(await echoed(await world.runs(sibling, 2))).toEqual(['family/lib|Secret plans', commit]);

    const open = await world.repository({ 'README.md': '' }, { fullName: 'family/open', private: false });
    await open.merge({ title: 'In the open' });
    // Its wildcard also matches its own completion of that merge.
    const heard = await world.runs(stranger, 2);
    expect(heard.map(({ workload }) => workload.replace(/:main:1:.*/, ''))).toEqual([
      'pull_request_merged:family/open',
      `${stranger.fullName}:main_completed:pull_request_merged:family/open`,
    ]);
    expect(await echoed(heard.slice(0, 1))).toEqual(['family/open']);
  });

  test("a promotion that another project hears of moves none of that project's channels", async () => {
    const promoted = await world.project({}, { fullName: 'channels/lib' });
    const listener = await subscriber([echo('project_promoted:channels/lib:*', 'PROMOTABLE')], {
      fullName: 'channels/app',
    });
    await world.promote(promoted, '2.0.0', true);
    expect(await echoed(await world.runs(listener))).toEqual(['2.0.0']);
    await world.found('channels/app:main', { channels: [{ version: null }, { version: null }] });
  });

  test('a failed run completes nothing until it is retried', async () => {
    const repository = await subscriber([
      { workload: MERGED, actions: [BUMP] },
      echo('{{agent_id}}_completed:pull_request_merged:*', 'NUMBER'),
    ]);
    const failed = await world.merge(repository, { files: { VERSION: null } });
    expect((await world.api(`/workloads?project=${repository.fullName}`)).body.items).toHaveLength(1);
    await repository.commit({ files: { VERSION: '1.0.0' } });
    await world.retry(failed);
    expect((await world.runs(repository, 2))[1].workload).toContain('_completed:');
  });

  test('subscriptions that form a loop are cut off with a message', async () => {
    const listen = (other) => ({ workload: `loop/${other}:main_completed:*`, actions: ['noop:nothing'] });
    const first = await subscriber([{ workload: MERGED, actions: ['noop:nothing'] }, listen('second')], {
      fullName: 'loop/first',
    });
    await subscriber([listen('first')], { fullName: 'loop/second' });
    await first.merge({ title: 'Go round' });
    const [, cut] = await world.runs('loop/second', 2);
    expect(cut.state).toBe('cancelled');
    expect(cut.steps[0].reason).toMatch(/form a loop.*loop\/second:main .* → loop\/first:main .* → loop\/second:main/);
    await world.runs(first, 2);
  });

  test('a generic workload reaches its subscribers once for each key, and a GitHub release its project', async () => {
    const repository = await subscriber([
      echo('generic_workload_published:deployed:*', 'NAME', 'BUILD_URL'),
      echo('github_release_published:{{agent_id}}:*', 'TAG_NAME', 'NAME'),
    ]);
    const event = ['deployed', 'build_url=https://ci.test/?a=b', '--key', '42'];
    const sent = await world.cli(['send-event', ...event]);
    expect(sent.stdout).toBe(`Sent generic_workload_published:deployed:42 to ${repository.fullName}:main.\n`);
    expect((await world.cli(['publish', ...event])).stdout).toMatch(
      /^Published generic_workload_published:deployed:42 to/,
    );
    expect((await world.api('/workloads', { name: 'deployed', key: '42' })).status).toBe(202);
    expect((await world.api('/workloads', { name: 'a:b' })).status).toBe(400);
    await repository.tag('v1.0.0');
    await repository.publishRelease({ tag: 'v1.0.0', name: 'The first' });
    expect(await echoed(await world.runs(repository, 2))).toEqual([
      'deployed|https://ci.test/?a=b',
      'v1.0.0|The first',
    ]);
  });

  test('a schedule fires on its ticks, and no more once it has left the config', async () => {
    const schedules = [{ name: 'often', description: 'Every other second', cronline: '*/2 * * * * *' }];
    const repository = await subscriber(
      [{ workload: 'schedule_triggered:{{agent_id}}:often:*', actions: ['noop:tick'] }],
      {},
      { schedules },
    );
    const ticks = async () =>
      (await world.api(`/runs?project=${repository.fullName}`)).body.items.map(({ workload }) =>
        Number(workload.split(':').at(-1)),
      );
    await eventually(async () => expect((await ticks()).length).toBeGreaterThan(1));
    await world.merge(repository, { files: config() });
    const fired = await ticks();
    expect(fired.filter((tick) => tick % 2 === 1)).toEqual([]);
    await setTimeout(3000);
    expect(await ticks()).toEqual(fired);
  });

  test('a delayed run waits out of line', async () => {
    const subscriptions = [
      { workload: MERGED, delay: '1h', actions: ['noop:much-later'] },
      { workload: MERGED, delay: '2s', actions: ['noop:soon'] },
      { workload: MERGED, actions: [BUMP] },
    ];
    const repository = await subscriber(subscriptions);
    await repository.merge({ title: 'Unhurried' });
    const [later, soon] = await eventually(async () => {
      const runs = await world.runs(repository, 3);
      expect(runs.map(({ state }) => state)).toEqual(['waiting', 'succeeded', 'succeeded']);
      return runs;
    });
    expect(Date.parse(soon.finishedAt) - Date.parse(soon.createdAt)).toBeGreaterThanOrEqual(2000);
    expect(later.steps[0].reason).toContain('delay of 1h');
    expect((await world.retry(later)).state).toBe('succeeded');
  });

  test('a run fails only on the errors of its own subscription, and goes on by itself once they are fixed', async () => {
    const repository = await world.project(config({ promote: ['built_in:rollover_chagnelog'] }));
    expect((await world.merge(repository)).tag).toBe('v1.0.1');
    const promotion = await world.promote(repository, '1.0.1');
    expect(step(promotion, 'built_in:rollover_chagnelog')).toMatchObject({
      state: 'failed',
      reason: expect.stringContaining('rollover_changelog'),
    });
    const broken = await world.merge(repository, { files: { [CONFIG]: 'a: b\nc\n' } });
    expect(broken.state).toBe('failed');

    const reworded = [
      { workload: 'pull_request_merged:{{agent_id}}:*', actions: [BUMP, UPDATE] },
      { workload: PROMOTED.replace('{{agent_id}}', '{{github_repo}}'), actions: ['built_in:rollover_changelog'] },
    ];
    await world.merge(repository, { files: config({ subscriptions: reworded }) });
    expect((await world.runs(repository, 4)).map(({ state }) => state)).toEqual(Array(4).fill('succeeded'));
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2', 'v1.0.3']);
  });

  test('a merge waits for a fixed pattern or script path, and is then released', async () => {
    const mistakes = [
      config({ subscriptions: [{ workload: MERGED.replace('merged', 'merge'), actions: [BUMP] }] }),
      config({ merge: [BUMP, { 'bash:eccho.sh': { post_commit: true } }] }),
    ];
    const repository = await world.project(ECHO);
    for (const [index, files] of mistakes.entries()) {
      expect(await world.merge(repository, { files })).toMatchObject({ state: 'failed', tag: null });
      await repository.commit({ files: config({ merge: [BUMP, { 'bash:echo.sh': { post_commit: true } }] }) });
      await eventually(async () => expect((await world.runs(repository, index + 1))[index].state).toBe('succeeded'));
    }
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('a waiting run keeps its own subscription when another with the same pattern is put above it', async () => {
    const bump = { workload: MERGED, delay: '1h', actions: [BUMP] };
    const repository = await subscriber([bump]);
    const waiting = await world.merge(repository);
    await repository.commit({ files: config({ subscriptions: [{ workload: MERGED, actions: ['noop:new'] }, bump] }) });
    expect((await world.retry(waiting)).tag).toBe('v1.0.1');
  });

  test('a base_config may be in another repository of the installation, and in no other', async () => {
    const shared = { 'base.yml': releaseFiles[CONFIG] };
    const base = await world.repository(shared, { fullName: 'based/shared' });
    const own = {
      [CONFIG]: 'base_config: {repo: based/shared, file: base.yml}\ngithub: {version_tag_format: "r{{version}}"}',
    };
    expect((await world.merge(await world.project(own, { fullName: 'based/agent' }), { labels: ['minor'] })).tag).toBe(
      'r1.1.0',
    );
    await base.commit({ files: { 'base.yml': 'project: {alias: inherited}', '.expeditor/notes': '' } });
    await world.found('based/agent:main', { alias: 'inherited' });
    const run = await world.merge(await world.project(own));
    expect(run.steps[0]).toMatchObject({ state: 'failed', reason: expect.stringContaining('based/shared') });
  });
});
