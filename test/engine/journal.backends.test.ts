import { afterAll, beforeAll, expect, test } from 'vitest';
import { deliverWorkload } from '../../src/store/journal/inbox.ts';
import { Lease, unattendedProjects } from '../../src/store/journal/leases.ts';
import { migrate } from '../../src/store/migrate.ts';
import { openDatabase } from '../../src/store/open.ts';
import { ensureProject } from '../../src/store/project-lifecycle.ts';
import { saveRepository } from '../../src/store/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('the journal', { serve: false }, (world) => {
  const fixture = {};
  beforeAll(async () => {
    fixture.database = await openDatabase(
      { dataDir: world.dataDir, databaseUrl: world.settings.DATABASE_URL },
      () => {},
    );
    const names = { fullName: 'o/r', defaultBranch: 'main', cloneUrl: '', htmlUrl: '' };
    await saveRepository(fixture.database, { id: 2 ** 40, installationId: 1, private: true, ...names });
  });
  afterAll(() => fixture.database.close());

  test('a project has one worker, and one whose lease has lapsed can write no more', async () => {
    const { database } = fixture;
    const project = await ensureProject(database, 2 ** 40, 'main');
    const deliver = (key) => (sql) => deliverWorkload(sql, project, { key, id: key });
    const frozen = await Lease.take(database, project);
    expect(await frozen.write(deliver('first'))).toBe(true);
    expect(await Lease.take(database, project)).toBeUndefined();
    expect(await unattendedProjects(database)).toEqual([]);

    await database.script("update expeditor.leases set expires_at = now() - interval '1 second'");
    expect(await unattendedProjects(database)).toEqual([project]);
    const successor = await Lease.take(database, project);
    await expect(frozen.write(deliver('second'))).rejects.toMatchObject({ name: 'LeaseLost' });
    expect(frozen.signal.aborted).toBe(true);
    await frozen.release();
    expect([await successor.write(deliver('first')), await successor.write(deliver('second'))]).toEqual([false, true]);
    await successor.release();
  });

  test('migrating again changes nothing, and a schema from a newer release is refused', async () => {
    const { database } = fixture;
    await migrate(database);
    expect(await database.query('select from expeditor.journal')).toHaveLength(1);
    await database.script('insert into expeditor.migrations (version) values (999)');
    await expect(migrate(database)).rejects.toThrow('written by a newer Expeditor');
  });
});
