import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { findPromotion } from '../../src/features/channels/queries/promotions.ts';
import { storedChore } from '../../src/features/chores/chore.ts';
import { listReleases } from '../../src/features/releases/list.ts';
import { replaceJournal } from '../../src/store/backup/restore.ts';
import { writeBackup } from '../../src/store/backup/write.ts';
import { listAudit } from '../../src/store/journal/audit.ts';
import { listWorkloads } from '../../src/store/journal/inbox.ts';
import { readLog } from '../../src/store/journal/logs.ts';
import { listMigrations, migrate, schemaVersion } from '../../src/store/migrate.ts';
import { connect } from '../../src/store/open.ts';
import { findProject } from '../../src/store/projects.ts';
import { getRepository } from '../../src/store/repositories.ts';
import { listRuns } from '../../src/store/runs.ts';
import { copyEmptyDatabase } from '../support/empty-database.ts';
import { fixtureAsBackup, fixturePath } from '../support/schema-fixtures.ts';
import { temporaryDirectory } from '../support/system.ts';

const versions = (await listMigrations()).map((_name, index) => index + 1);
const dataDir = temporaryDirectory();
copyEmptyDatabase(dataDir);
const database = await connect({ dataDir }, (error) => expect.unreachable(error.message));

afterAll(async () => {
  await database.close();
  rmSync(dataDir, { recursive: true });
});

const linesAfterHeader = (bytes) => bytes.toString().split('\n').slice(1).sort();

test('the migrations are numbered from 1, with no gap and no number used twice', async () => {
  expect((await listMigrations()).map((name) => Number.parseInt(name, 10))).toEqual(versions);
});

test.each(versions)('a journal of schema %i is restored exactly, migrated and read', async (version) => {
  expect(existsSync(fixturePath(version)), 'Every migration needs a fixture: npm run fixtures').toBe(true);
  const [backup, copy] = [join(dataDir, `backup-${version}`), join(dataDir, `copy-${version}`)];
  writeFileSync(backup, fixtureAsBackup(version));
  await database.transaction((sql) => replaceJournal(sql, backup, version));
  await writeBackup(database, copy);
  expect(linesAfterHeader(gunzipSync(readFileSync(copy)))).toEqual(
    linesAfterHeader(readFileSync(fixturePath(version))),
  );

  await migrate(database);
  expect(await schemaVersion(database)).toBe(versions.length);
  expect(await findProject(database, 'agent')).toMatchObject({
    id: 'acme1/agent:main',
    version: '1.0.2',
    channelVersions: { unstable: '1.0.2', stable: '1.0.1' },
  });
  expect(await listRuns(database, { limit: 10 })).toMatchObject([
    { state: 'failed', tag: 'v1.0.2' },
    { state: 'succeeded', workload: { promotion: { version: '1.0.1' } } },
    { state: 'succeeded', tag: 'v1.0.1' },
  ]);
  expect(await listReleases(database, { limit: 10 })).toMatchObject([
    { component: 'agent', previous: '1.0.1', tag: 'v1.0.2', changes: [{ number: 2 }], channels: ['unstable'] },
    { path: '.', previous: '1.0.0', tag: 'v1.0.1', changes: [{ number: 1 }], channels: ['unstable', 'stable'] },
  ]);
  expect(await readLog(database, 1)).toContain('Publishing');

  const kinds = (await listWorkloads(database, { limit: 100 })).map(({ workload }) => workload.kind);
  expect(kinds).toEqual(expect.arrayContaining(['pull-request', 'promotion']));
  expect((await getRepository(database, 5001)).scan.releaseBranches).toMatchObject([{ name: 'main' }]);
  await listAudit(database, { limit: 100 });
  for (const { id } of await database.query('select id from expeditor.promotions'))
    expect((await findPromotion(database, id)).workload.kind).toBe('promotion');
  for (const { body } of await database.query('select body from expeditor.chores'))
    expect(storedChore.parse(body)).toEqual(body);
});

test('stored JSON of the wrong shape is refused where it is read', async () => {
  await database.query(`update expeditor.projects set outline = jsonb_set(outline, '{channels}', '"stable"')`);
  await expect(findProject(database, 'agent')).rejects.toThrow(/stored "summary" cannot be read.*channels/s);
});
