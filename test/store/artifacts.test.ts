import { createHash } from 'node:crypto';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readBucketSettings } from '../../src/config/settings/store-settings.ts';
import { openContents } from '../../src/features/artifacts/contents.ts';
import { checkOffer, publishFile } from '../../src/features/artifacts/publish.ts';
import { addToChannel, listArtifacts } from '../../src/features/artifacts/queries/records.ts';
import { findToken, mintToken } from '../../src/features/artifacts/queries/tokens.ts';
import { tidyStore } from '../../src/features/artifacts/retention.ts';
import { moveChannel } from '../../src/features/channels/queries/channels.ts';
import { Blobs, NoRoom } from '../../src/services/storage/blobs.ts';
import { openDatabase } from '../../src/store/open.ts';
import { ensureProject } from '../../src/store/project-lifecycle.ts';
import { getProject } from '../../src/store/projects.ts';
import { copyEmptyDatabase } from '../support/empty-database.ts';
import { startBucket } from '../support/services/bucket.ts';
import { summaryWith } from '../support/summary.ts';
import { temporaryDirectory } from '../support/system.ts';

const dataDir = temporaryDirectory();
const sha256 = (words) => createHash('sha256').update(words).digest('hex');
const bytesOf = (words) => Readable.from([Buffer.from(words)]);
let store: Parameters<typeof publishFile>[0];
let bucket: Awaited<ReturnType<typeof startBucket>>;

beforeAll(async () => {
  copyEmptyDatabase(dataDir);
  const database = await openDatabase({ dataDir }, (error) => expect.unreachable(error.message));
  store = { database, blobs: new Blobs(dataDir, undefined) };
  bucket = await startBucket(join(dataDir, 's3'));
});
afterAll(async () => {
  await Promise.all([store.database.close(), bucket.close()]);
  rmSync(dataDir, { recursive: true });
});

async function projectOf(repository, branch = 'main', outline = {}) {
  const { database } = store;
  await database.query(
    `insert into expeditor.repositories (id, installation_id, full_name, default_branch, clone_url, html_url, private)
     values ($1, 1, $2, 'main', '', '', false) on conflict do nothing`,
    [repository, `acme/${repository}`],
  );
  const key = await ensureProject(database, repository, branch);
  const update = 'update expeditor.projects set active = true, outline = $2 where key = $1';
  await database.query(update, [
    key,
    JSON.stringify(summaryWith({ channels: ['unstable', 'current', 'ga'], ...outline })),
  ]);
  return getProject(database, key);
}

const offer = (product, version, words, rest = {}) => ({
  ...{ product, version, platform: 'el', platformVersion: '9', arch: 'x86_64', basename: 'a.rpm' },
  ...{ sha256: sha256(words), ...rest },
});
const publish = (project, product, version, words = version, rest = {}) =>
  publishFile(store, project, offer(product, version, words, rest), bytesOf(words));

test.each(['directory', 'bucket'])('a %s keeps, cuts and removes contents', async (place) => {
  const blobs = new Blobs(dataDir, place === 'bucket' ? readBucketSettings(bucket.settings) : undefined);
  for (const words of ['', `0123456789 in a ${place}`]) {
    const digest = `sha256:${sha256(words)}`;
    await blobs.receive(bytesOf(words), async () => undefined);
    expect([await blobs.size(digest), await blobs.read(digest)]).toEqual([undefined, undefined]);
    await blobs.receive(bytesOf(words), (arrival) => blobs.keep(arrival));
    expect([await blobs.size(digest), await text(await blobs.read(digest))]).toEqual([words.length, words]);
    if (words) expect(await text(await blobs.read(digest, { start: 2, end: 4 }))).toBe('234');
    await blobs.remove(digest);
    await blobs.remove(digest);
    expect(await blobs.size(digest)).toBeUndefined();
  }
  expect(readdirSync(join(dataDir, 'store', 'incoming'))).toEqual([]);
});

test("a bucket's refusal names its cause, and half its settings are refused", async () => {
  for (const [wrong, code] of [
    [{ S3_BUCKET: 'other' }, 'NoSuchBucket'],
    [{ S3_ACCESS_KEY_ID: 'OTHER' }, 'InvalidAccessKeyId'],
  ]) {
    const blobs = new Blobs(dataDir, readBucketSettings({ ...bucket.settings, ...wrong }));
    await expect(blobs.read(`sha256:${sha256('')}`)).rejects.toThrow(code);
  }
  expect(() => readBucketSettings({ S3_BUCKET: 'releases' })).toThrow('S3_ACCESS_KEY_ID');
  const onAmazon = readBucketSettings({ ...bucket.settings, S3_ENDPOINT: '', S3_REGION: 'eu-west-1' });
  expect(onAmazon?.url).toBe('https://releases.s3.eu-west-1.amazonaws.com/expeditor/store/');
});

test("a product is its repository's, and a file keeps its bytes", async () => {
  const [main, older, stranger] = [await projectOf(1), await projectOf(1, 'v1'), await projectOf(2)];
  await projectOf(3, 'main', { products: ['Declared'] });
  const first = await publish(main, 'agent', '2.0.0');
  expect(await publish(main, 'agent', '2.0.0')).toEqual(first);
  await publish(older, 'agent', '1.0.0');

  await expect(publish(main, 'agent', '2.0.0', 'other')).rejects.toThrow('other bytes');
  await expect(publish(older, 'agent', '2.0.0')).rejects.toThrow('another release branch');
  await expect(publish(main, 'agent', '2.0.0', '2.0.0', { arch: 'aarch64' })).rejects.toThrow('for x86_64');
  await expect(publish(main, 'agent', '2.0.1', 'damaged', { sha256: sha256('whole') })).rejects.toThrow('What arrived');
  for (const name of ['agent', 'AGENT', 'declared'])
    await expect(publish(stranger, name, '9.0.0')).rejects.toThrow('another repository');
  const race = await Promise.allSettled([
    publish(main, 'new', '3.0.0', 'one'),
    publish(stranger, 'new', '4.0.0', 'two'),
  ]);
  expect(race.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);

  await store.blobs.remove(first.digest);
  expect(await checkOffer(store, main, offer('agent', '2.0.0', '2.0.0'))).toBeUndefined();
  await publish(main, 'agent', '2.0.0');
  expect(await checkOffer(store, main, offer('agent', '2.0.0', '2.0.0'))).toMatchObject(first);
});

test('damaged bytes are never read to their end, and publishing them again fixes them', async () => {
  const project = await projectOf(6);
  const words = 'sound '.repeat(50_000);
  const file = await publish(project, 'fixed', '1.0.0', words);
  const hex = sha256(words);
  writeFileSync(join(dataDir, 'store/sha256', hex.slice(0, 2), hex), words.replace('sound', 'wound'));
  let read = 0;
  const bytes = (await openContents(store, file)).on('data', (chunk) => {
    read += chunk.length;
  });
  await expect(finished(bytes)).rejects.toThrow('fixed 1.0.0 (el/9/a.rpm) is damaged');
  expect(read).toBeLessThan(words.length);
  expect(await checkOffer(store, project, offer('fixed', '1.0.0', words))).toBeUndefined();
  await publish(project, 'fixed', '1.0.0', words);
  expect(await text(await openContents(store, file))).toBe(words);
});

test('a file is not let into the room that is left for the journal', async () => {
  const crowded = new Blobs(dataDir, undefined, Number.MAX_SAFE_INTEGER);
  await expect(crowded.receive(bytesOf('a'), () => expect.unreachable())).rejects.toThrow(NoRoom);
  await expect(store.blobs.requireRoom(Number.MAX_SAFE_INTEGER)).rejects.toThrow(NoRoom);
  const filling = new Blobs(dataDir, undefined);
  async function* chunks() {
    filling.requireRoom = () => crowded.requireRoom();
    for (let sent = 0; sent < 20; sent++) yield Buffer.alloc(1_000_000);
  }
  await expect(filling.receive(chunks(), () => expect.unreachable())).rejects.toThrow(NoRoom);
  expect(readdirSync(join(dataDir, 'store', 'incoming'))).toEqual([]);
});

test('retention spares final releases, and what a channel holds or could roll back to', async () => {
  const { database, blobs } = store;
  const project = await projectOf(4);
  const versions = Array.from({ length: 12 }, (_, patch) => `5.0.${patch}`);
  const move = (channel, version) =>
    database.transaction((sql) => moveChannel(sql, project, { channel, version, kind: 'build', by: 'a' }));
  for (const version of versions) {
    const file = await publish(project, 'kept', version, version === '5.0.4' ? '5.0.11' : version);
    await move('unstable', version);
    if (version === '5.0.0') await addToChannel(database, [file], 'ga');
    if (version === '5.0.1' || version === '5.0.2') await move('current', version);
  }
  const tidy = (keepMs) => tidyStore(store, keepMs, new AbortController().signal);
  const gone = async () =>
    (await listArtifacts(database, { project: project.key, limit: 99 })).filter(({ isStored }) => !isStored);
  const sizes = async () => Promise.all((await gone()).map(({ digest }) => blobs.size(digest)));

  for (const keepMs of [undefined, 3_600_000]) await tidy(keepMs);
  expect(await gone()).toEqual([]);
  await tidy(0);
  expect((await gone()).map(({ version }) => version)).toEqual(['5.0.5', '5.0.4', '5.0.3']);
  expect(await sizes()).toEqual([5, 6, 5]);
  await database.query("update expeditor.blobs set wanted_at = now() - interval '8 days'");
  await tidy(0);
  // The second has the same bytes as a version that stays.
  expect(await sizes()).toEqual([undefined, 6, undefined]);
  await expect(publish(project, 'kept', '5.0.3', 'other')).rejects.toThrow('other bytes');
});

test('a token ends when its time is up', async () => {
  const { key: projectKey } = await projectOf(5);
  const mint = (lifeMs) => mintToken(store.database, { projectKey, label: '', mayPublish: true, lifeMs });
  expect(await findToken(store.database, (await mint(3_600_000)).secret)).toMatchObject({ projectKey });
  expect(await findToken(store.database, (await mint(-1)).secret)).toBeUndefined();
});
