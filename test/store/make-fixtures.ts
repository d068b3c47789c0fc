// What `npm run fixtures` runs. It makes the fixtures that are missing, and never changes one that exists.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { replaceJournal } from '../../src/store/backup/restore.ts';
import { writeBackup } from '../../src/store/backup/write.ts';
import { listMigrations, migrateTo } from '../../src/store/migrate.ts';
import { connect } from '../../src/store/open.ts';
import { BUMP, config, UPDATE } from '../support/repositories.ts';
import { fixtureAsBackup, fixturePath } from '../support/schema-fixtures.ts';
import { describeWorld } from '../support/world.ts';

const versions = (await listMigrations()).map((_name, index) => index + 1);

describeWorld('the fixture of schema', { serve: false }, (world) => {
  /** A release, a promotion, a run that failed, and reports that Slack has not taken. */
  async function fillByServing() {
    world.intercept(world.slack, async ({ path }, next) =>
      path.endsWith('chat.postMessage') ? new Response('', { status: 503 }) : next(),
    );
    const server = await world.serve();
    const merge = [BUMP, UPDATE, { 'bash:publish.sh': { post_commit: true } }];
    const files = config({ merge, project: { alias: 'agent' }, slack: { notify_channel: 'releases' } });
    const repository = await world.project({ ...files, 'publish.sh': 'echo Publishing; grep 1.0.1 VERSION' });
    await world.merge(repository);
    await world.promote(repository, '1.0.1');
    expect((await world.merge(repository)).state).toBe('failed');
    await server.stop();
  }

  /** The server only writes the newest schema. One that came between is reached from the fixture before it. */
  function fillByMigrating(database, version) {
    const earlier = join(world.directory, `before-${version}`);
    writeFileSync(earlier, fixtureAsBackup(version - 1));
    return database.transaction(async (sql) => {
      await replaceJournal(sql, earlier, version - 1);
      await migrateTo(sql, version);
    });
  }

  for (const version of versions) {
    test.skipIf(existsSync(fixturePath(version)))(`${version}`, async () => {
      const isNewest = version === versions.length;
      if (isNewest) await fillByServing();
      const database = await connect({ dataDir: world.dataDir }, () => undefined);
      if (!isNewest) await fillByMigrating(database, version);
      const backup = join(world.directory, `backup-${version}`);
      await writeBackup(database, backup);
      writeFileSync(fixturePath(version), gunzipSync(readFileSync(backup)));
      await database.script('drop schema expeditor cascade');
      await database.close();
    });
  }
});
