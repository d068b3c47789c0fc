import { expect, test } from 'vitest';
import { CONFIG } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('an API that is behind git', {}, (world) => {
  test('a config that the API does not show yet stops no project', async () => {
    const repository = await world.project();
    const merged = await repository.merge({ title: 'Tune it', files: { '.expeditor/notes': '' }, deliver: false });
    const mend = world.intercept(world.github, async ({ path }, next) =>
      path.includes('/contents/') ? Response.json({ message: 'Not Found' }, { status: 404 }) : next(),
    );
    const state = async () => (await world.api(`/projects/${repository.fullName}`)).body.state;
    await repository.commit({ files: { '.expeditor/notes': 'More' } });
    await eventually(async () =>
      expect(world.server.output.includes('does not show') || (await state()) === 'stopped').toBe(true),
    );
    mend();
    await merged.deliver();
    expect((await world.handled(repository, merged)).runs).toMatchObject([{ tag: 'v1.0.1' }]);

    await repository.commit({ files: { [CONFIG]: null } });
    await world.found(`${repository.fullName}:main`, { state: 'stopped' });
  });
});
