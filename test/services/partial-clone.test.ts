import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Clone } from '../../src/services/git/clone.ts';
import { readFile } from '../../src/services/git/objects.ts';
import { PartialClone } from '../../src/services/git/partial-clone.ts';
import { Remote } from '../../src/services/git/remote.ts';
import { GitHubApp } from '../../src/services/github/app.ts';
import { startGitHub } from '../stand-ins/github/index.ts';
import { temporaryDirectory } from '../support/system.ts';

const directory = temporaryDirectory();
const github = await startGitHub({ directory: join(directory, 'github') });
afterAll(async () => {
  await github.close();
  rmSync(directory, { recursive: true });
});

const { APP_ID, PRIVATE_KEY, GITHUB_API_URL } = github.settings;
const app = new GitHubApp({ appId: APP_ID, privateKey: PRIVATE_KEY, apiUrl: GITHUB_API_URL });

async function open(owner) {
  const files = { 'deep/down/wanted': 'First', large: 'x'.repeat(100_000), other: 'Other' };
  const hosted = await github.createRepository({ fullName: `${owner}/agent`, files, private: true });
  const [repository] = await app.repositories(
    (await app.installations())
      .map(({ id }) => id)
      .toSorted()
      .at(-1),
  );
  const { remote } = app.repository(repository);
  const cached = new Clone(join(directory, `${owner}.git`), remote);
  const partial = () => new PartialClone(join(directory, `${owner}-partial.git`), remote, cached.directory);
  const change = async () => {
    await hosted.commit({ files: { 'deep/down/wanted': 'Second' } });
    return hosted.git('rev-parse', 'main');
  };
  return { cached, partial, change, hosted };
}

const textOf = async (clone, commit, path) => (await readFile(clone, commit, path))?.bytes.toString();
const objectsIn = async (clone) =>
  (await clone.git(['cat-file', '--batch-all-objects', '--batch-check=%(objecttype)'])).split('\n').sort();

test('it fetches no history, and no file that was not asked for', async () => {
  const { partial, change } = await open('uncloned');
  const [tip, clone] = [await change(), partial()];
  const texts = await Promise.all(['deep/down/wanted', 'other', 'absent'].map((path) => textOf(clone, tip, path)));
  expect(texts).toEqual(['Second', 'Other', undefined]);
  expect(await objectsIn(clone)).toEqual(['blob', 'blob', 'commit', 'tree', 'tree', 'tree']);
  await expect(textOf(clone, 'a'.repeat(40), 'other')).rejects.toMatchObject({ name: 'PassingFault' });
});

test('it takes what the cached clone has, and changes nothing there', async () => {
  const { cached, partial, change } = await open('cloned');
  const first = await cached.fetch('main');
  const before = await objectsIn(cached);
  const clone = partial();
  const reconnect = github.intercept(async () => new Response('', { status: 503 }));
  expect(await textOf(clone, first, 'deep/down/wanted')).toBe('First');
  reconnect();

  const tip = await change();
  expect([await textOf(clone, tip, 'deep/down/wanted'), await textOf(clone, tip, 'other')]).toEqual([
    'Second',
    'Other',
  ]);
  expect((await objectsIn(clone)).filter((type) => type === 'blob')).toHaveLength(1);
  expect([await cached.git(['rev-parse', 'main']), await objectsIn(cached)]).toEqual([first, before]);
});

test('it fetches a directory that the cached clone has lost', async () => {
  const { cached, partial } = await open('damaged');
  const tip = await cached.fetch('main');
  const lost = await cached.git(['rev-parse', 'main:deep']);
  rmSync(join(cached.directory, 'objects', lost.slice(0, 2), lost.slice(2)));
  expect(await textOf(partial(), tip, 'deep/down/wanted')).toBe('First');
});

test.each(['0', '2'])('it reads from a mirror that cannot filter, by protocol %s', async (protocol) => {
  const { change, hosted } = await open(`mirror${protocol}`);
  const tip = await change();
  const remote = new Remote(hosted.gitDir);
  const git = remote.git.bind(remote);
  remote.git = (args, options) => git(['-c', `protocol.version=${protocol}`, ...args], options);
  const clone = new PartialClone(join(directory, `of-mirror${protocol}.git`), remote, join(directory, 'absent.git'));
  expect([await textOf(clone, tip, 'deep/down/wanted'), await textOf(clone, tip, 'absent')]).toEqual([
    'Second',
    undefined,
  ]);
  expect((await objectsIn(clone)).filter((type) => type === 'blob')).toHaveLength(3);
});
