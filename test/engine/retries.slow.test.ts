import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUMP, CONFIG, config, linesOf, MERGED, step, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a run that is retried or resumed', {}, (world) => {
  test('a staged release that fails tells its pull request, whose check retries it', async () => {
    const fixed = join(world.directory, 'fixed');
    const repository = await world.project({
      ...config({
        staging_areas: [{ builds: { workload: MERGED } }],
        subscriptions: [{ workload: 'staged_workload_released:{{agent_id}}:*', actions: [BUMP, 'bash:run.sh'] }],
      }),
      'run.sh': `[ -e ${fixed} ] || exit 7`,
    });
    await repository.merge({ title: 'Staged' });
    await eventually(() => expect(repository.checkRuns).toHaveLength(1));
    expect(repository.comments).toMatchObject([{ body: expect.stringContaining('status 7') }]);
    writeFileSync(fixed, '');
    await repository.rerun(repository.checkRuns[0]);
    await eventually(async () => expect(await tags(repository)).toEqual(['v1.0.1']));
  });

  test('a script that was cut off is not repeated because a config is fixed', async () => {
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
