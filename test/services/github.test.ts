import { rmSync } from 'node:fs';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { readSettings } from '../../src/config/settings/settings.ts';
import { GitHubApp } from '../../src/services/github/app.ts';
import { startGitHub } from '../stand-ins/github/index.ts';
import { temporaryDirectory } from '../support/system.ts';

const directory = temporaryDirectory();
const fixture = {};

beforeAll(async () => {
  fixture.github = await startGitHub({ directory, permissions: { contents: 'read' } });
  await fixture.github.createRepository({
    fullName: 'acme/agent',
    files: { 'a b/c': 'text', empty: '', big: Buffer.alloc(2 ** 21, 0xe9), huge: Buffer.alloc(2 ** 25 + 1) },
  });
});

// An App remembers a rate limit, so each test has its own.
beforeEach(async () => {
  fixture.app = new GitHubApp(readSettings(fixture.github.settings).github);
  const [{ id: installation }] = await fixture.app.installations();
  const repositories = await fixture.app.repositories(installation);
  fixture.client = fixture.app.repository(repositories.find(({ fullName }) => fullName === 'acme/agent'));
});

afterAll(async () => {
  await fixture.github.close();
  rmSync(directory, { recursive: true });
});

test('a file is read without a clone; a directory is no file; a large one arrives byte for byte', async () => {
  const read = (path) => fixture.client.readFile('main', path);
  expect(String(await read('a b/c'))).toBe('text');
  expect([await read('a b'), await read('absent')]).toEqual([undefined, undefined]);
  expect(await read('empty')).toHaveLength(0);
  expect((await read('big')).equals(Buffer.alloc(2 ** 21, 0xe9))).toBe(true);
  await expect(read('huge')).rejects.toThrow('huge is over 32 MB');
});

const inAnHour = String(Math.floor(Date.now() / 1000) + 3600);

test.each([
  [502, {}, 'Bad Gateway', { name: 'PassingFault' }],
  [401, {}, 'Bad credentials', { name: 'PassingFault' }],
  [403, { 'retry-after': '7' }, 'Slow down', { name: 'PassingFault', retryAfterMs: 7000 }],
  [
    403,
    { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': inAnHour },
    'Spent',
    { retryAfterMs: expect.toSatisfy((ms) => ms > 3e6) },
  ],
  [403, {}, 'You have exceeded a secondary rate limit', { name: 'PassingFault', retryAfterMs: 60_000 }],
  [
    403,
    {},
    'Resource not accessible by integration',
    { name: 'LastingFault', message: expect.stringContaining('app.yml') },
  ],
  [403, {}, 'Repository was archived so is read-only.', { message: expect.stringContaining('Unarchive') }],
  [422, {}, 'Validation Failed', { name: 'LastingFault', message: expect.not.stringContaining('app.yml') }],
])('%i with %j and "%s" becomes the right fault', async (status, headers, message, fault) => {
  await fixture.client.credentials.token();
  onTestFinished(fixture.github.intercept(async () => Response.json({ message }, { status, headers })));
  await expect(fixture.client.readFile('main', 'empty')).rejects.toMatchObject(fault);
});

test("a rate limit pauses the installation's other repositories, and no other installation", async () => {
  const { github, app, client } = fixture;
  for (const fullName of ['acme/sibling', 'other/stranger'])
    await github.createRepository({ fullName, files: { a: 'A' } });
  const all = (await Promise.all((await app.installations()).map(({ id }) => app.repositories(id)))).flat();
  const read = (name) => app.repository(all.find(({ fullName }) => fullName === name)).readFile('main', 'a');
  const limited = Response.json({ message: 'Slow down' }, { status: 403, headers: { 'retry-after': '600' } });
  onTestFinished(github.intercept(async ({ path }, next) => (path.includes('/acme/agent/') ? limited : next())));
  await expect(client.readFile('main', 'empty')).rejects.toMatchObject({ retryAfterMs: 600_000 });
  await expect(read('acme/sibling')).rejects.toThrow('rate limit for this installation');
  expect(String(await read('other/stranger'))).toBe('A');
});

test('a read is repeated alone through a 5xx, a short limit and an expired token', async () => {
  await fixture.client.credentials.token();
  for (const token of fixture.github.tokens) token.expiresAt = new Date(0);
  const faults = [
    new Response('', { status: 502 }),
    new Response('', { status: 429, headers: { 'retry-after': '0' } }),
  ];
  onTestFinished(fixture.github.intercept(async (_request, next) => faults.shift() ?? next()));
  expect(String(await fixture.client.readFile('main', 'a b/c'))).toBe('text');
});

test('a reply that breaks off is asked for again, and never taken for an empty one', async () => {
  const { github, app, client } = fixture;
  await client.credentials.token();
  let replies = 0;
  const headers = { 'content-type': 'application/json', 'content-length': '100', connection: 'close' };
  onTestFinished(github.intercept(async (_request, next) => (replies++ % 2 ? next() : new Response('', { headers }))));
  expect(await app.installations()).not.toEqual([]);
  expect(String(await client.readFile('main', 'a b/c'))).toBe('text');
});

test('a POST is repeated if it was turned away, and not if it may have landed', async () => {
  await fixture.client.credentials.token();
  const faults = [429, 502, 500].map((status) => new Response('', { status, headers: { 'retry-after': '0' } }));
  onTestFinished(fixture.github.intercept(async (_request, next) => faults.shift() ?? next()));
  const check = { name: 'A', commit: 'a', conclusion: 'success', title: 'A', summary: 'A' };
  await expect(fixture.client.putCheck(check)).rejects.toThrow('502');
  expect(faults).toHaveLength(1);
});

test("a long wait that git is asked for is passed on at once, without git's trace", async () => {
  await fixture.client.credentials.token();
  let requests = 0;
  onTestFinished(
    fixture.github.intercept(async () => {
      requests++;
      return new Response('', { status: 429, headers: { 'Retry-After': '90' } });
    }),
  );
  await expect(fixture.client.remote.branches()).rejects.toMatchObject({
    retryAfterMs: 90_000,
    message: expect.stringMatching(/^git ls-remote failed: fatal: [^\n]*429$/),
  });
  expect(requests).toBe(1);
});

test('a wrong App id is a lasting fault that names the settings', async () => {
  const app = new GitHubApp(readSettings({ ...fixture.github.settings, APP_ID: '9' }).github);
  await expect(app.installations()).rejects.toMatchObject({
    name: 'LastingFault',
    message: expect.stringContaining('APP_ID'),
  });
});

test('a push without the permission is a lasting fault that names it', async () => {
  const { remote } = fixture.client;
  const cwd = `${directory}/clone`;
  await remote.git(['clone', remote.url, cwd]);
  const error = await remote.git(['push', remote.url, 'main:other'], { cwd }).catch((refused) => refused);
  expect(remote.toFault(error)).toMatchObject({
    name: 'LastingFault',
    message: expect.stringContaining('write access'),
  });
});

test("a script's token asks for no permission that the installation lacks", async () => {
  const [{ id: installation }] = await fixture.app.installations();
  const token = fixture.app.scriptToken((await fixture.app.repositories(installation))[0]);
  expect(await token.permissions()).toEqual({ contents: 'read', metadata: 'read' });
});
