import { expect, test } from 'vitest';
import { BUMP, CONFIG, config, MERGED, PROMOTED, subjects, tags, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a staging area', {}, (world) => {
  const skip = { ignore_labels: ['skip'] };
  const staged = (options = {}) =>
    config({
      staging_areas: [{ builds: { workload: MERGED, ...options } }],
      subscriptions: [
        { workload: MERGED, actions: ['bash:hidden.sh'] },
        { workload: 'staged_workload_released:{{agent_id}}:builds:*', actions: [{ [BUMP]: skip }, { [UPDATE]: skip }] },
        { workload: PROMOTED, actions: ['unlock_staging_area:builds'] },
      ],
    });
  const stage = async (repository, title, ...labels) =>
    (await world.handled(repository, await repository.merge({ title, labels }))).outcome;
  const rollup = async (repository) =>
    [...(await repository.read('CHANGELOG.md')).matchAll(/^- (\w+) .*<!-- (.*) -->$/gm)].map(
      ([, title, mark]) => `${title} ${mark}`,
    );

  test('lets the first through, gathers the rest, and releases them as one, less those with a skip label', async () => {
    const repository = await world.project(staged());
    await stage(repository, 'First');
    await world.runs(repository, 1);
    expect(await stage(repository, 'Second', 'minor')).toContain('waits in the staging area builds');
    await stage(repository, 'Quiet', 'skip', 'major');
    await stage(repository, 'Third');
    expect(await tags(repository)).toEqual(['v1.0.1']);

    await world.promote(repository, '1.0.1');
    await world.runs(repository, 3);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.1.0']);
    expect(await rollup(repository)).toEqual(['Third 1.1.0', 'Second 1.1.0', 'First 1.0.1']);
    expect((await subjects(repository)).filter((subject) => subject.startsWith('Bump'))).toHaveLength(2);
  });

  test('stays open when it is unlocked empty, or when what it released was all skipped', async () => {
    const repository = await world.project(staged());
    await world.promote(repository, 'unstable');
    await stage(repository, 'Quiet', 'skip');
    await world.runs(repository, 2);
    await stage(repository, 'Loud');
    expect((await world.runs(repository, 3))[2].tag).toBe('v1.0.1');
  });

  test('takes in the merge that broke the config before the one that fixes it', async () => {
    const repository = await world.project(staged());
    await world.merge(repository, { title: 'Broke', files: { [CONFIG]: 'a: b\nc\n' } });
    await repository.merge({ title: 'Fixed', files: staged() });
    await eventually(async () => expect(await rollup(repository)).toEqual(['Broke 1.0.1']));
  });

  test('unlocks when its timeout runs out', async () => {
    const repository = await world.project(staged({ timeout: '4s' }));
    await stage(repository, 'First');
    await stage(repository, 'Second');
    const [first, second] = await world.runs(repository, 2);
    expect([first.tag, second.tag]).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('that leaves the config hands what it held to the ordinary subscriptions', async () => {
    const repository = await world.project(staged());
    await stage(repository, 'First');
    await world.runs(repository, 1);
    await stage(repository, 'Held');
    await repository.commit({ files: config() });
    await world.runs(repository, 2);
    expect(await rollup(repository)).toEqual(['Held 1.0.2', 'First 1.0.1']);
  });
});
