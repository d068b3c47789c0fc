import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answerTo, definitions, ended, until } from '../support/building/local-builds.ts';
import { asAdmin } from '../support/dashboard/pages.ts';
import { byPullRequest, openReleases } from '../support/release-pull-requests.ts';
import { BUMP, CONFIG, config, MERGED, PROMOTED, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('when things change under a promotion or a release', {}, (world) => {
  const say = (text, user = 'asker') => answerTo(world, text, { user });
  const ask = async (text) => /approve \d+/.exec(await say(text))[0];
  const channel = async ({ fullName }, name = 'stable') =>
    (await world.api(`/channels?project=${fullName}`)).body.items.find((each) => each.name === name);
  const holds = (repository, version, name = 'stable') =>
    eventually(async () => expect((await channel(repository, name)).version).toBe(version));
  const firstBuild = async (query) =>
    eventually(async () => (await world.api(`/builds?${query}`)).body.items[0] ?? expect.fail('No build'));
  const pageText = async (path) => (await asAdmin(world)).text(path);
  const misspelt = (files) => ({ [CONFIG]: files[CONFIG].replace('subscriptions:', 'subscripions:') });

  async function released(count, settings = {}, files = {}) {
    const repository = await world.project({ ...config(settings), ...files });
    for (let made = 0; made < count; made++) await world.merge(repository);
    return [repository, repository.fullName];
  }

  test('a request starts once its version has been through the channel that it passed over', async () => {
    const [repository, name] = await released(2, { artifact_channels: [{ qa: { approvals: 1 } }, 'stable'] });
    await ask(`promote ${name} 1.0.1`);
    await say(await ask(`promote ${name} 1.0.1 to qa`), 'ann');
    await holds(repository, '1.0.1');
    expect((await channel(repository)).move.source).toBe('qa');
    expect(await say(`diff ${name}`)).toContain('Not yet in stable: 1.0.2');
    expect(await say(`diff ${name} 7.7.7`)).toMatch(/no record of releasing 7\.7\.7.*\nNo change is known/);
  });

  test('a request waits while its project is stopped', async () => {
    const settings = { artifact_channels: [{ stable: { approvals: 1 } }] };
    const [repository, name] = await released(1, settings);
    const approve = await ask(`promote ${name} 1.0.1`);
    await repository.commit({ files: config({ ...settings, release_branches: ['develop'] }) });
    await world.found(`${name}:main`, { state: 'stopped' });
    expect(await say(approve, 'ann')).toContain('is stopped');
    await repository.commit({ files: config(settings) });
    await world.found(`${name}:main`);
    await say(approve, 'ann');
    await holds(repository, '1.0.1');
  });

  test('a forced request is approved anew once the build that was running has failed', async () => {
    const gate = join(world.directory, 'gate');
    const settings = {
      merge: [BUMP, 'trigger_pipeline:pack'],
      pipelines: ['pack'],
      artifact_channels: [{ stable: { approvals: 1 } }],
    };
    const [repository, name] = await released(
      1,
      settings,
      definitions({ pack: { steps: [{ command: `${until(gate)}; false` }] } }),
    );
    const approve = await ask(`promote ${name} 1.0.1 force`);
    writeFileSync(gate, '');
    await ended(world, await firstBuild(`project=${name}`), 'failed');
    expect((await channel(repository)).requests[0].overridden).toEqual([
      expect.stringContaining('its state is failed'),
    ]);
    expect(await say(approve, 'ann')).toMatch(/has to be approved anew.*its state is failed/);
    expect(await say(approve, 'ann')).toContain('It starts now');
    await holds(repository, '1.0.1');
  });

  test("a build takes no version past another channel's approvals", async () => {
    const settings = {
      merge: [BUMP, 'trigger_pipeline:omnibus/release'],
      pipelines: [{ 'omnibus/release': { definition: 'pack.yml' } }],
      artifact_channels: [{ qa: { approvals: 1 } }, 'current', 'stable'],
    };
    const [repository, name] = await released(1, settings, { 'pack.yml': 'steps: [{ command: "true" }]' });
    await ended(world, await firstBuild(`project=${name}`), 'passed');
    expect((await channel(repository, 'current')).version).toBeNull();
    expect(await say(`promote ${name} 1.0.1`)).toContain('has 0 of 1 approval for qa, which it passes over');
  });

  test("a version that was rolled back is no channel's head to promote, and a hold is lifted by itself", async () => {
    const [repository, name] = await released(2);
    for (const version of ['1.0.1', '1.0.2']) await world.promote(repository, version);
    for (const command of ['rollback', 'freeze']) await say(`${command} ${name} stable`);
    expect(await say(`unfreeze ${name} stable --hold`)).toMatch(/^Lifted the hold.*is frozen by/);
    await say(`unfreeze ${name} stable`);
    expect(await say(`promote ${name} unstable`)).toContain('was rolled back out of stable');
  });

  test("a release is marked by any run that may have published it, and a promotion's failed build is shown", async () => {
    const subscriptions = [
      { workload: MERGED, actions: [BUMP] },
      { workload: MERGED, actions: ['bash:no.sh'] },
      { workload: PROMOTED, actions: ['bash:no.sh', 'trigger_pipeline:publish'] },
    ];
    const files = { 'no.sh': 'false', ...definitions({ publish: { steps: [{ command: 'false' }] } }) };
    const [repository, name] = await released(1, { subscriptions, pipelines: ['publish'] }, files);
    const run = await world.promote(repository, '1.0.1');
    await world.api(`/runs/${run.id}/skip`, {});
    const build = await ended(world, await firstBuild(`run=${run.id}`), 'failed');
    await holds(repository, '1.0.1');
    const [{ flaws }] = (await world.api(`/releases?project=${name}`)).body.items;
    expect(flaws.map(({ kind }) => kind)).toEqual(['failed', 'skipped']);
    expect(await pageText('/')).toContain(`Build ${build.id}`);
    expect(await pageText(`/releases/1.0.1?project=${name}:main`)).toMatch(/Builds.*failed.*publish/);
  });

  test('nothing is promoted while a mistake hides the subscriptions, and a preview tells of the missed merges', async () => {
    const [repository, name] = await released(1);
    await world.merge(repository, { files: misspelt(config({})) });
    expect(await say(`promote ${name} 1.0.1`)).toContain('may hide its subscriptions');
    await world.merge(repository, { files: config({}) });
    expect(await say(`diff ${name}`)).toContain('may hold such code without listing it');
  });

  test('a release pull request that was merged during such a mistake is tagged once that is mended', async () => {
    const repository = await world.project(byPullRequest());
    await repository.tag('v1.0.0');
    await repository.merge({ title: 'feat: One' });
    const pull = await eventually(() => openReleases(repository)[0] ?? expect.fail('No pull request'));
    await world.merge(repository, { title: 'ci: Slip', files: misspelt(byPullRequest()) });
    await world.handled(repository, await pull.merge());
    await repository.merge({ title: 'ci: Mend', files: byPullRequest() });
    await eventually(async () => expect(await tags(repository)).toEqual(['v1.0.0', 'v1.1.0']));
  });
});
