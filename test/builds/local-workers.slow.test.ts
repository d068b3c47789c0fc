import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { building, ended, printed, release, summaryOf, until } from '../support/building/local-builds.ts';
import { linesOf } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('local builds on PostgreSQL and Redis', { backends: ['postgres', 'redis'], serve: false }, (world) => {
  const worker = () => world.serve({ role: 'worker', settings: { EXPEDITOR_BUILD_JOBS: '1' } });
  const file = (name) => join(world.directory, name);
  let workers = [];

  test('deploy in the order of their releases on two workers, without holding up releases or another owner', async () => {
    [, ...workers] = await Promise.all([world.serve({ role: 'app' }), worker(), worker()]);
    const note = (what) => `echo ${what} $EXPEDITOR_VERSION >> ${file('trace')}`;
    const group = { concurrency: 1, concurrency_group: 'deploy' };
    const steps = [
      { command: `test $EXPEDITOR_VERSION != 1.0.1 || { echo waiting; ${until(file('tested'))}; }` },
      'wait',
      { label: 'Deploy', command: [note('begin'), 'sleep 0.3', note('end')], ...group },
    ];
    const repository = await world.project(building({ deploy: { steps } }));
    const other = await world.project(building({ deploy: { steps: [{ command: 'true', ...group }] } }));
    const first = await release(world, repository);
    await printed(world, first, 'waiting');
    const second = await release(world, repository);
    await eventually(async () => expect(await summaryOf(world, second)).toContain('Deploy queued null'));
    await ended(world, await release(world, other), 'passed');
    expect(linesOf(file('trace'))).toEqual([]);

    await world.redis.whileDown(async () => writeFileSync(file('tested'), ''));
    await ended(world, second, 'passed');
    expect(linesOf(file('trace'))).toEqual(['begin 1.0.1', 'end 1.0.1', 'begin 1.0.2', 'end 1.0.2']);
  });

  test('go on when one worker is killed and another is stopped, each with a job in hand', async () => {
    const steps = [
      { label: 'Part', command: `echo part $$BUILDKITE_PARALLEL_JOB; ${until(file('go'))}`, parallelism: 2 },
    ];
    const build = await release(world, await world.project(building({ wide: { steps } })));
    for (const part of ['part 0', 'part 1']) await printed(world, build, part);
    expect(await Promise.all([workers[0].stop('SIGKILL'), workers[1].stop()])).toEqual([null, 0]);
    writeFileSync(file('go'), '');
    await worker();
    await ended(world, build, 'passed');
    expect(await summaryOf(world, build)).toEqual([
      'Part failed -1',
      'Part failed -1',
      'Part passed 0',
      'Part passed 0',
    ]);
  });
});
