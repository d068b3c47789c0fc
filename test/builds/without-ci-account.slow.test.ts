import { expect, test } from 'vitest';
import { building, ended, logOf, release } from '../support/building/local-builds.ts';
import { BUMP, MERGED } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('with no CI account', {}, (world) => {
  test('a merge is tagged and built, and the end of the build fires a subscription', async () => {
    const steps = [{ command: 'echo "built $$(git describe --tags) as $EXPEDITOR_VERSION"' }];
    const subscriptions = [
      { workload: MERGED, actions: [BUMP, 'trigger_pipeline:release'] },
      { workload: 'build_passed:{{agent_id}}:release:*', actions: ['bash:after.sh'] },
    ];
    const files = {
      ...building({ release: { steps } }, { subscriptions }),
      'after.sh': 'echo "shipped $EXPEDITOR_VERSION"',
    };
    const repository = await world.project(files);
    const build = await ended(world, await release(world, repository), 'passed');
    expect(await logOf(world, build)).toContain('built v1.0.1 as 1.0.1');
    expect(await world.log((await world.runs(repository, 2))[1])).toContain('shipped 1.0.1');
  });

  test("a title stays text in a step's command", async () => {
    const steps = [{ command: ['echo "one: $EXPEDITOR_TITLE"', 'echo "two: $SUBJECT"'] }];
    const repository = await world.project(building({ release: { env: { SUBJECT: '$EXPEDITOR_TITLE' }, steps } }));
    const title = 'Fix $(echo ran) and `echo ran`';
    const run = await world.merge(repository, { title });
    const [build] = (await world.api(`/builds?run=${run.id}`)).body.items;
    expect(await logOf(world, await ended(world, build, 'passed'))).toContain(`one: ${title}\ntwo: ${title}\n`);
  });

  test('pipelines with like names have a cache each', async () => {
    const marking = (name) => ({
      expeditor: { cached_folders: ['kept'] },
      steps: [{ command: `mkdir -p kept && touch kept/${name} && echo holds $$(ls kept) only` }],
    });
    const subscriptions = [
      { workload: MERGED, actions: [BUMP, 'trigger_pipeline:a-b'] },
      { workload: 'build_passed:{{agent_id}}:a-b:*', actions: ['trigger_pipeline:a_b'] },
    ];
    const repository = await world.project(building({ 'a-b': marking('one'), a_b: marking('two') }, { subscriptions }));
    await ended(world, await release(world, repository), 'passed');
    const [, run] = await world.runs(repository, 2);
    const [build] = (await world.api(`/builds?run=${run.id}`)).body.items;
    expect(await logOf(world, await ended(world, build, 'passed'))).toContain('holds two only');
  });

  test('a definition with a NUL in a key does not leave its build running', async () => {
    const steps = [{ command: 'true', agents: { 'a\0': 'b' } }];
    await ended(world, await release(world, await world.project(building({ release: { steps } }))), 'passed');
  });
});
