import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { lockDirectory } from '../../src/store/embedded/lock.ts';
import { openDatabase } from '../../src/store/open.ts';
import { copyEmptyDatabase } from '../support/empty-database.ts';
import { temporaryDirectory } from '../support/system.ts';

function directory() {
  const path = temporaryDirectory();
  onTestFinished(() => fs.rmSync(path, { recursive: true }));
  return path;
}

async function open() {
  const dataDir = directory();
  copyEmptyDatabase(dataDir);
  const database = await openDatabase({ dataDir }, (error) => expect.unreachable(error.message));
  onTestFinished(() => database.close());
  await database.script('create table public.notes (text text)');
  return database;
}

test('every commit is synced to the disk', async () => {
  const database = await open();
  const fsync = vi.spyOn(fs, 'fsyncSync');
  for (let count = 0; count < 20; count++) await database.query("insert into public.notes values ('x')");
  expect(fsync.mock.calls.length).toBeGreaterThanOrEqual(20);
  fsync.mockRestore();
});

test('the space of deleted rows is given back', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const database = await open();
  const size = async () => Number((await database.query("select pg_relation_size('public.notes') as size"))[0].size);
  await database.script("insert into public.notes select 'x' from generate_series(1, 5000); delete from public.notes");
  expect(await size()).toBeGreaterThan(100_000);
  await vi.advanceTimersByTimeAsync(5 * 60_000);
  expect(await size()).toBe(0);
});

test.each(['short', 'long'.repeat(40)])('a directory has one holder at a time (%#)', async (name) => {
  const dataDir = join(directory(), name);
  const unlock = await lockDirectory(dataDir);
  await expect(lockDirectory(dataDir)).rejects.toThrow('Another server is using the data directory');
  await unlock();
  await (await lockDirectory(dataDir))();
  expect(fs.readdirSync(join(dataDir, 'locks'))).toEqual([]);
});
