import { expect, test } from 'vitest';
import { CONFIG, config } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('an API that is behind git', {}, (world) => {
  test('a config that the API does not show yet stops no project', async () => {
    const repository = await world.project();
    const merged = await repository.merge({ title: 'Tune it', files: { '.expeditor/notes': '' }, deliver: false });
    world.intercept(world.github, async ({ path }, next) =>
      path.includes('/contents/') ? Response.json({ message: 'Not Found' }, { status: 404 }) : next(),
    );
    await repository.commit({ files: config({ project: { alias: 'tuned' } }) });
    await world.found(`${repository.fullName}:main`, { alias: 'tuned' });
    await merged.deliver();
    expect((await world.handled(repository, merged)).runs).toMatchObject([{ tag: 'v1.0.1' }]);

    await repository.commit({ files: { [CONFIG]: null } });
    await world.found(`${repository.fullName}:main`, { state: 'stopped' });
  });
});
