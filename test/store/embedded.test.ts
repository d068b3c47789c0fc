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

const note = (text) => async (sql) =>
  (await sql.query('insert into public.notes values ($1) returning text, txid_current() as id', [text]))[0];

test('work that waits at the same time shares one synced commit, and each gets its own result', async () => {
  const database = await open();
  const fsync = vi.spyOn(fs, 'fsyncSync');
  onTestFinished(() => fsync.mockRestore());
  const texts = ['a', 'b', 'c'];
  const stored = (row) => ({ ...row, syncs: fsync.mock.calls.length });
  const rows = await Promise.all(texts.map((text) => database.sharedTransaction(note(text)).then(stored)));
  expect(rows).toEqual(texts.map((text) => ({ text, id: rows[0].id, syncs: fsync.mock.calls.length })));
  expect(rows[0].syncs).toBeGreaterThan(0);
  expect((await database.sharedTransaction(note('later'))).id).not.toBe(rows[0].id);
});

test.each([
  ['throws', () => Promise.reject(new Error('It is unfit.')), 'It is unfit.'],
  ['has a query refused', (sql) => sql.query('select 1 / $1::integer', [0]), 'division by zero'],
])('work that %s in a shared transaction fails alone, and leaves nothing', async (_how, fail, message) => {
  const database = await open();
  const failing = (sql) => note('failed')(sql).then(() => fail(sql));
  const outcomes = await Promise.allSettled([note('before'), failing, note('after')].map(database.sharedTransaction));
  expect(outcomes).toMatchObject([
    { value: { text: 'before' } },
    { reason: { message } },
    { value: { text: 'after' } },
  ]);
  await expect(database.sharedTransaction(failing)).rejects.toThrow(message);
  expect(await database.query('select text from public.notes')).toEqual([{ text: 'before' }, { text: 'after' }]);
});

test('work that comes while a shared transaction is under way gets the next one', async () => {
  const database = await open();
  const late = [];
  const first = await database.sharedTransaction((sql) => {
    late.push(database.sharedTransaction(note('late')));
    return note('first')(sql);
  });
  expect(await late[0]).toMatchObject({ text: 'late', id: expect.toSatisfy((id) => id !== first.id) });
});

test("the queue's writes are not synced, and that ends with them", async () => {
  const database = await open();
  const fsync = vi.spyOn(fs, 'fsyncSync');
  onTestFinished(() => fsync.mockRestore());
  const insert = 'insert into public.notes values ($1) returning text';
  expect((await database.pool.query(insert, ['queue'])).rows).toEqual([{ text: 'queue' }]);
  await expect(database.pool.query('select 1 / $1::integer', [0])).rejects.toThrow('division by zero');
  expect(fsync).not.toHaveBeenCalled();
  await database.query(insert, ['journal']);
  expect(fsync).toHaveBeenCalled();
});

test('a prepared query outlives a failure, a rollback and a change to its table', async () => {
  const database = await open();
  const [insert, all] = ['insert into public.notes values (10 / $1::integer)', 'select * from public.notes'];
  const failing = database.transaction(async (sql) => {
    await sql.query(insert, [1]);
    await sql.query(insert, [0]);
  });
  await expect(failing).rejects.toMatchObject({ code: '22012' });
  await database.query(insert, [2]);
  expect(await database.query(all)).toEqual([{ text: '5' }]);
  await database.script('alter table public.notes add column more integer');
  expect(await database.query(all)).toEqual([{ text: '5', more: null }]);
  const ended = await database.transaction(async (sql) => sql);
  await expect(ended.query(all)).rejects.toThrow('The transaction has ended');
});

test('a filter that is often left out still uses its index when it is given', async () => {
  const database = await open();
  await database.script(`insert into public.notes select generate_series(1, 5000);
    create index on public.notes (text); analyze public.notes`);
  const count = 'select count(*)::integer from public.notes where $1::text is null or text = $1';
  const scans = "select pg_stat_get_xact_numscans('public.notes'::regclass) as whole";
  await database.transaction(async (sql) => {
    for (let use = 0; use < 10; use++) expect(await sql.query(count, [null])).toEqual([{ count: 5000 }]);
    const before = await sql.query(scans);
    expect(await sql.query(count, ['17'])).toEqual([{ count: 1 }]);
    expect(await sql.query(scans)).toEqual(before);
  });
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

test.each(['file', 'file/below'])('a data directory at %s is refused with the setting that names it', async (path) => {
  const parent = directory();
  fs.writeFileSync(join(parent, 'file'), '');
  await expect(openDatabase({ dataDir: join(parent, path) }, () => {})).rejects.toThrow(
    /^The data directory .* cannot be made: .*Set EXPEDITOR_DATA_DIR/,
  );
});
