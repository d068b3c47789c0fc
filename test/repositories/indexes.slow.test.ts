import { rmSync } from 'node:fs';
import { Readable } from 'node:stream';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { publishFile } from '../../src/features/artifacts/publish.ts';
import { DEB } from '../../src/features/repositories/apt/deb.ts';
import { PackageHeaders } from '../../src/features/repositories/headers.ts';
import { Indexes } from '../../src/features/repositories/indexes.ts';
import { examineGivenKeys } from '../../src/features/repositories/keys/given.ts';
import { Blobs } from '../../src/services/storage/blobs.ts';
import { openDatabase } from '../../src/store/open.ts';
import { ensureProject } from '../../src/store/project-lifecycle.ts';
import { getProject } from '../../src/store/projects.ts';
import { saveRepository } from '../../src/store/repositories.ts';
import { copyEmptyDatabase } from '../support/empty-database.ts';
import { hasPackageManagers, makeDeb } from '../support/package-managers.ts';
import { temporaryDirectory } from '../support/system.ts';
import { makeKey, sha256 } from './support.ts';

const dataDir = temporaryDirectory();
const blobs = new Blobs(dataDir, undefined);
let [database, project] = [];

beforeAll(async () => {
  copyEmptyDatabase(dataDir);
  database = await openDatabase({ dataDir }, (error) => expect.unreachable(error.message));
  const repository = { id: 1, installationId: 1, fullName: 'acme/agent', defaultBranch: 'main', private: true };
  await saveRepository(database, { ...repository, cloneUrl: '', htmlUrl: '' });
  project = await getProject(database, await ensureProject(database, 1, 'main'));
});
afterEach(() => vi.useRealTimers());
afterAll(async () => {
  await database.close();
  rmSync(dataDir, { recursive: true });
});

const shelfOf = (product) => ({ product, channel: 'unstable', viewer: 'admin', projects: [project.key] });
const LIST = { name: 'list', kind: 'file', ending: '.deb' };
const listing = (text) => ({ files: new Map([['list', Buffer.from(text)]]) });
const read = async (indexes, product, format) =>
  String((await indexes.current(shelfOf(product), format, 'list')).bytes);

function publish(product, version, bytes = Buffer.from(version)) {
  const offer = { product, version, platform: 'any', platformVersion: 'any', arch: 'any', basename: 'a.deb' };
  return publishFile({ database, blobs }, project, { ...offer, sha256: sha256(bytes) }, Readable.from([bytes]));
}

test('an index is made once for each change, and its date does not go back with the clock', async () => {
  const make = vi.fn(async (_artifacts, date) => listing(date.toISOString()));
  const [format, indexes] = [{ ...LIST, make }, new Indexes(database)];
  const dates = await Promise.all([1, 2, 3].map(() => read(indexes, 'dated', format)));
  expect([await read(new Indexes(database), 'dated', format), make.mock.calls.length]).toEqual([dates[0], 1]);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 3_600_000 });
  await publish('dated', '1');
  expect([await read(indexes, 'dated', format), make.mock.calls.length]).toEqual([dates[0], 2]);
});

test('a request does not take an index that was begun before a change', async () => {
  let later: Promise<string> | undefined;
  const indexes = new Indexes(database);
  const make = async (artifacts) => {
    if (!later) {
      await publish('raced', '1');
      later = read(indexes, 'raced', { ...LIST, make });
    }
    return listing(`${artifacts.length}`);
  };
  expect([await read(indexes, 'raced', { ...LIST, make }), await later]).toEqual(['0', '1']);
});

test('old editions are let go', async () => {
  const indexes = new Indexes(database);
  const formatOf = (turn) => ({
    ...LIST,
    inputs: [turn],
    make: async () => ({ files: new Map([[`${turn}`, Buffer.from('a')]]) }),
  });
  for (let turn = 1; turn <= 21; turn++) await indexes.current(shelfOf('busy'), formatOf(turn), '');
  const find = (path) => indexes.byChecksum(shelfOf('busy'), formatOf(21), path);
  expect([await find('1'), String((await find('2')).bytes)]).toEqual([undefined, 'a']);
});

test.skipIf(!hasPackageManagers)('a package whose bytes are put back is listed again', async () => {
  const headers = new PackageHeaders({ database, blobs, log: { warn: vi.fn() } }, DEB);
  const make = async (artifacts) => {
    const { packages, leftOut } = await headers.describe(artifacts);
    return { ...listing(packages.map(({ header }) => header.name).join()), leftOut };
  };
  const [format, indexes] = [
    { ...LIST, make, canReadAny: (digests) => headers.canReadAny(digests) },
    new Indexes(database),
  ];
  const { bytes } = await makeDeb(dataDir, { name: 'mended', version: '1' });
  await blobs.remove((await publish('mended', '1', bytes)).digest);
  expect(await read(indexes, 'mended', format)).toBe('');
  await publish('mended', '1', bytes);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
  expect(await read(indexes, 'mended', format)).toBe('mended');
});

test.skipIf(!hasPackageManagers)("a key that an older rpm would refuse is not taken as the operator's", async () => {
  const key = await makeKey(dataDir, 'ed25519');
  onTestFinished(key.close);
  await expect(examineGivenKeys({ text: key.privateKey, passphrase: '' })).rejects.toThrow(
    /Not every apt.*Give an RSA key/s,
  );
});
