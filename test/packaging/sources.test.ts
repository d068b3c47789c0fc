// biome-ignore-all lint/suspicious/noTemplateCurlyInString: recipes have a syntax of their own
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pack } from 'tar-stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseManifest } from '../../src/packaging/manifest/read.ts';
import { manifestOf } from '../../src/packaging/manifest/write.ts';
import { recipeProject } from '../support/building/recipes.ts';
import { findProgram, temporaryDirectory } from '../support/system.ts';

const install = 'cp -r . ${{ destdir }}';
const sha256Of = (bytes) => createHash('sha256').update(bytes).digest('hex');

function tarOf(...headers) {
  const tar = pack();
  for (const header of headers) header.type ? tar.entry(header) : tar.entry(header, 'text');
  tar.finalize();
  return buffer(tar);
}

async function serve(answer) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

test('a download is retried, keeps its headers from another host, and serves offline', async () => {
  const bytes = await tarOf({ name: 'lib-1/src/file' });
  const heard = [];
  const mirror = await serve(({ headers }, response) => {
    heard.push(headers.authorization);
    response.end(bytes);
  });
  const origin = await serve(({ headers }, response) => {
    response.writeHead(heard.push(headers.authorization) === 1 ? 503 : 302, { location: mirror.url }).end();
  });
  vi.stubEnv('SOURCE_TOKEN', 'secret');
  const source = {
    url: `${origin.url}/lib`,
    sha256: sha256Of(bytes),
    headers: { authorization: 'Bearer $SOURCE_TOKEN' },
  };
  const { build } = recipeProject({ lib: { source, install } });
  expect((await build()).installed).toEqual({ 'lib:/src/file': 'text' });
  expect(heard).toEqual(['Bearer secret', 'Bearer secret', undefined]);

  const wrong = '0'.repeat(64);
  await expect(build({ overrides: [`lib.source.sha256=${wrong}`] })).rejects.toThrow(
    `expected sha256 ${wrong}, got ${source.sha256}`,
  );
  origin.close();
  for (const option of ['strip=2', 'subdir=src', 'subdir=lib-1/src']) {
    expect((await build({ overrides: [`lib.source.${option}`] })).installed).toEqual({ 'lib:/file': 'text' });
  }
});

test('sources are fetched side by side, even with one job', async () => {
  const waiting = [];
  const { url } = await serve((_, response) => {
    if (waiting.push(response) === 2) for (const each of waiting) each.end('text');
  });
  const recipe = (name) => ({ source: { url: `${url}/${name}.txt`, sha256: sha256Of('text') }, install });
  const { build } = recipeProject({ a: { ...recipe('a'), needs: 'b' }, b: recipe('b') });
  expect((await build({ jobs: 1 })).installed).toEqual({ 'a:/a.txt': 'text', 'b:/b.txt': 'text' });
});

test.each(['gzip', 'bzip2', 'xz'].filter(findProgram))(
  'a tar packed with %s is known by its bytes',
  async (program) => {
    const archive = execFileSync(program, { input: await tarOf({ name: './top/file' }) });
    const { build } = recipeProject({ lib: { source: { path: 'archive' }, install } }, {}, { archive });
    expect((await build()).installed).toEqual({ 'lib:/file': 'text' });
  },
);

test('an archive cannot write outside its directory', async () => {
  const outside = temporaryDirectory();
  const archives = [
    [{ name: `${'../'.repeat(12)}${outside}/file` }],
    [{ name: `${outside}/file` }],
    [{ name: 'door', type: 'symlink', linkname: outside }, { name: 'door/file' }],
    [
      { name: 'door', type: 'symlink', linkname: outside },
      { name: 'door/below', type: 'directory' },
    ],
    [
      { name: 'door', type: 'symlink', linkname: outside },
      { name: 'hard', type: 'link', linkname: 'door/file' },
    ],
  ];
  const { build, write } = recipeProject({ lib: { source: { path: 'archive' } } });
  for (const headers of archives) {
    write('archive', await tarOf(...headers));
    await expect(build()).rejects.toThrow(/lib\.yml:3: archive cannot be unpacked: its entry/);
  }
  write('archive', await tarOf({ name: 'file', type: 'symlink', linkname: `${outside}/file` }, { name: 'file' }));
  await build();
  expect(readdirSync(outside)).toEqual([]);
});

test('a sparse file is refused, and not unpacked as its map of holes', async () => {
  const archive = await tarOf({ name: 'big', pax: { 'GNU.sparse.major': '1' } });
  const { build } = recipeProject({ lib: { source: { path: 'archive' } } }, {}, { archive });
  await expect(build()).rejects.toThrow('"big" is of a kind that is not read');
});

test('a git ref is followed, a manifest pins it, and it serves offline', async () => {
  const repository = temporaryDirectory();
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd: repository });
  const commit = (text) => {
    writeFileSync(join(repository, 'file'), text);
    git('add', '.');
    git('commit', '-qm', text);
    return String(git('rev-parse', 'HEAD')).trim();
  };
  git('init', '-qb', 'main');
  const first = commit('one');
  git('tag', '-am', 'v1', 'v1');
  const { build, write, warnings } = recipeProject({ lib: { source: { git: repository, ref: 'main' }, install } });
  const manifest = parseManifest(Buffer.from(JSON.stringify(manifestOf((await build()).contents))), 'm.json');
  expect(manifest.software.lib).toMatchObject({ locked_version: first, source_type: 'git' });

  commit('two');
  expect(await build()).toMatchObject({ built: { lib: 'source changed' }, installed: { 'lib:/file': 'two' } });
  const older = [
    { pins: { file: 'm.json', manifest } },
    ...['v1', first.slice(0, 8)].map((ref) => ({ overrides: [`lib.source.ref=${ref}`] })),
  ];
  for (const options of older) {
    expect((await build({ ...options, cache: temporaryDirectory() })).installed).toEqual({ 'lib:/file': 'one' });
  }
  await expect(build({ overrides: ['lib.source.ref=v9'] })).rejects.toThrow('has no tag, branch or commit v9');
  write('zip', git('archive', '--format=zip', '--prefix=top/', 'v1'));
  expect((await build({ overrides: ['lib.source.path=zip'] })).installed).toEqual({ 'lib:/file': 'one' });

  rmSync(repository, { recursive: true });
  expect((await build({ overrides: ['lib.env.NEW=1'] })).installed).toEqual({ 'lib:/file': 'two' });
  expect(warnings).toEqual([expect.stringContaining('main is taken to be')]);
});
