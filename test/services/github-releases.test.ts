import { rmSync } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { assetsOf } from '../../src/actions/publishing/github-release.ts';
import { readSettings } from '../../src/config/settings/settings.ts';
import { GitHubApp } from '../../src/services/github/app.ts';
import type { Releases } from '../../src/services/github/releases.ts';
import { type GitHubStandIn, type Repository, startGitHub } from '../stand-ins/github/index.ts';
import { openApiViolations, webhookViolations } from '../support/openapi.ts';
import { sha256 } from '../support/services/registries.ts';
import { temporaryDirectory } from '../support/system.ts';

const directory = temporaryDirectory();
let github: GitHubStandIn;
let repository: Repository;
let releases: Releases;

beforeAll(async () => {
  github = await startGitHub({ directory });
  repository = await github.createRepository({ fullName: 'acme/kiln', files: { VERSION: '1.0.0' } });
  const app = new GitHubApp(readSettings(github.settings).github);
  releases = app.repository((await app.repositories((await app.installations())[0].id))[0]).releases;
});

afterEach(() => {
  expect(openApiViolations(github.requests.splice(0))).toEqual([]);
  expect(webhookViolations(github.deliveries.splice(0))).toEqual([]);
});

afterAll(async () => {
  await github.close();
  rmSync(directory, { recursive: true });
});

const store = { open: async ({ contents }) => Readable.from([Buffer.from(contents)]) };
const file = (filename, contents, platform = 'any/1') => ({
  ...{ name: 'kiln', variant: `${platform}/${filename}`, details: {}, contents, isStored: true },
  ...{ size: contents.length, digest: `sha256:${sha256(contents)}` },
});
const ensure = (tag, files = [], more = {}) =>
  releases.ensure({
    tag,
    title: tag,
    notes: 'Notes',
    isPrerelease: false,
    assets: assetsOf(store, files),
    supersedes: () => true,
    ...more,
  });
const released = (name) => repository.releases.filter(({ tag }) => tag === name);

test('a release that was cut short stays a draft, and is completed by the next attempt', async () => {
  await repository.tag('v1.0.0');
  const files = [file('a.deb', 'first'), file('b.rpm', 'second')];
  let uploads = 0;
  const fix = github.intercept(async ({ method, path }, next) => {
    const reply = await next();
    if (method !== 'POST' || !path.endsWith('/assets') || ++uploads === 1) return reply;
    Object.assign(released('v1.0.0')[0].assets[1], { state: 'starter', bytes: Buffer.alloc(0) });
    return new Response('', { status: 502 });
  });
  await expect(ensure('v1.0.0', files)).rejects.toThrow('answered 502');
  expect(released('v1.0.0')).toMatchObject([{ isDraft: true }]);
  fix();
  expect(await ensure('v1.0.0', files)).toEqual({
    isNew: true,
    uploaded: 2,
    url: expect.stringMatching(/tag\/v1\.0\.0$/),
  });
  expect(released('v1.0.0')).toMatchObject([{ isDraft: false, isLatest: true, body: 'Notes' }]);
  expect(released('v1.0.0')[0].assets.map(({ name, bytes }) => [name, String(bytes)])).toEqual([
    ['a.deb', 'first'],
    ['b.rpm', 'second'],
    ['SHA256SUMS', `${sha256('first')}  a.deb\n${sha256('second')}  b.rpm\n`],
  ]);
  expect(await ensure('v1.0.0', files)).toMatchObject({ isNew: false, uploaded: 0 });
  expect(await ensure('v1.0.0', [...files, file('c.msi', 'late')])).toMatchObject({ uploaded: 2 });
  await expect(ensure('v1.0.0', [file('a.deb', 'other')])).rejects.toThrow('already has a.deb with other bytes');
});

test('a draft that was left behind is published, even if the assets are no longer wanted', async () => {
  await repository.tag('v1.1.0');
  const fix = github.intercept(async ({ method, path }, next) =>
    method === 'POST' && path.endsWith('/assets') ? new Response('', { status: 422 }) : next(),
  );
  await expect(ensure('v1.1.0', [file('a.deb', 'first')])).rejects.toThrow('answered 422');
  fix();
  await ensure('v1.1.0');
  expect(released('v1.1.0')).toMatchObject([{ isDraft: false }]);
});

test('a lost reply makes no second release or asset, and a backport does not become the latest', async () => {
  for (const tag of ['kiln/v2.0.0', 'v1.9.1']) await repository.tag(tag);
  const lost = new Set();
  const fix = github.intercept(async ({ method, path }, next) => {
    const reply = await next();
    return method === 'POST' && path.includes('/releases') && !lost.has(path) && lost.add(path)
      ? Response.error()
      : reply;
  });
  expect(await ensure('kiln/v2.0.0')).toMatchObject({ isNew: true });
  await ensure('v1.9.1', [file('a.deb', 'old')], { supersedes: (latest) => latest !== 'kiln/v2.0.0' });
  fix();
  expect([...released('kiln/v2.0.0'), ...released('v1.9.1')]).toMatchObject([
    { isLatest: true },
    { isLatest: false, isDraft: false, assets: [{ name: 'a.deb' }, { name: 'SHA256SUMS' }] },
  ]);
});

test('assets get names that GitHub keeps and that tell them apart', async () => {
  const files = [
    file('kiln.rpm', 'eight', 'el/8'),
    file('kiln.rpm', 'nine', 'el/9'),
    file('kiln 1~rc.msi', 'same', 'windows/10'),
    file('kiln 1~rc.msi', 'same', 'windows/11'),
    file('empty.txt', ''),
    { ...file('image', 'elsewhere'), isStored: false },
  ];
  const assets = assetsOf(store, files);
  const names = ['kiln-el-8-kiln.rpm', 'kiln-el-9-kiln.rpm', 'kiln.1.rc.msi'];
  expect(assets.map(({ name }) => name)).toEqual([...names, 'SHA256SUMS']);
  expect((await text(await assets.at(-1).open())).match(/\S+$/gm)).toEqual(names);
});
