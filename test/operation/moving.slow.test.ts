import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { config, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a backup', { backends: ['postgres'], serve: false }, (world) => {
  test('moves a journal from the embedded database to PostgreSQL', async () => {
    const embedded = await world.serve({ settings: { DATABASE_URL: '' } });
    const script = String.raw`printf 'quote " slash \\ tab \t rocket 🚀\n'`;
    // Logs replace a line separator, so that one travels in a step's reason.
    const promote = ['bash:ship.sh', { 'noop:skipped': { only_if: 'noop:line\u2028break' } }];
    const repository = await world.project({ ...config({ promote }), 'ship.sh': script });
    await world.merge(repository, { title: 'null' });
    const promotion = await world.promote(repository, '1.0.1');
    const observe = () => Promise.all(['/projects', '/runs', `/runs/${promotion.id}/log`].map((at) => world.api(at)));
    const before = await observe();
    expect(before[2].body).toContain('tab \t rocket 🚀');
    expect(promotion.steps[1].reason).toContain('line\u2028break');
    expect((await world.cli(['backup', 'journal'])).stdout).toContain('from the running server');
    await embedded.stop();

    const { DATABASE_URL } = world.settings;
    expect(await world.cli(['restore', 'journal'], { DATABASE_URL })).toMatchObject({ status: 0, stderr: '' });
    await world.serve();
    expect(await observe()).toEqual(before);
    expect(await world.merge(repository)).toMatchObject({ id: promotion.id + 1 });
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('is not restored under a server that has outlived a restart of PostgreSQL', async () => {
    const { DATABASE_URL } = world.settings;
    await world.postgres.whileDown(async () => undefined);
    const client = new pg.Client(DATABASE_URL);
    await client.connect();
    onTestFinished(() => client.end());
    await eventually(async () =>
      expect(
        (await client.query("select from pg_locks where locktype = 'advisory' and mode = 'ShareLock'")).rowCount,
      ).toBe(1),
    );
    expect(await world.cli(['restore', 'journal'], { DATABASE_URL })).toMatchObject({ status: 2 });
  });
});
