import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { planSetup } from '../../src/actions/setup/index.ts';
import { MARKERS } from '../../src/demo/sample.ts';
import { CONFIG, config } from '../support/repositories.ts';
import { execute, loopbackOnly, temporaryDirectory } from '../support/system.ts';
import { executable } from '../support/world.ts';

const root = temporaryDirectory();
const expeditor = (cwd, ...args) => execute('node', [loopbackOnly, executable, ...args], { cwd });
const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');

afterAll(() => rmSync(root, { recursive: true }));

function directoryWith(files) {
  const directory = mkdtempSync(join(root, 'project-'));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), content);
  }
  return directory;
}

async function setUp(files, tags = []) {
  const read = async (path) => (path in files ? Buffer.from(files[path]) : undefined);
  const setup = await planSetup({ read, list: async () => Object.keys(files) }, { tags });
  return { ...setup, written: Object.fromEntries(setup.files.map(({ path, bytes }) => [path, bytes.toString()])) };
}

test('init sets a directory up so that validate finds nothing, and a second run changes nothing', async () => {
  const cwd = directoryWith({
    'lib/kiln/version.rb': 'VERSION = "2.3.4"\n',
    'History.md': utf16('# Café\n\n## 2.3.4\n'),
  });
  const first = await expeditor(root, 'init', cwd);
  expect(first).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/2\.3\.4, from lib.*Ruby.*Next:.*each merged/s),
  });
  expect(JSON.parse((await expeditor(cwd, 'validate', '--json')).stdout).findings).toEqual([]);

  const written = readFileSync(join(cwd, CONFIG));
  expect(JSON.parse((await expeditor(cwd, 'init', '--json')).stdout)).toMatchObject({ version: '2.3.4', files: [] });
  expect(readFileSync(join(cwd, CONFIG))).toEqual(written);
  expect(readFileSync(join(cwd, 'History.md'))).toEqual(utf16(`# Café\n\n${MARKERS}\n## 2.3.4\n`));
});

test("init sets up the root of the checkout, from the tags of its branch's history", async () => {
  const cwd = directoryWith({ 'src/main.go': '' });
  const commit = 'git -c user.name=t -c user.email=t@example.test commit -q --allow-empty -m Work';
  const history = `git init -q; ${commit}; git tag 1.9.0; git tag 1.10.0; ${commit}; git tag 2.0.0; git reset -q HEAD~`;
  await execute('sh', ['-ec', history], { cwd });
  expect((await expeditor(join(cwd, 'src'), 'init')).stdout).toContain('The version is 1.10.0, from the tag 1.10.0');
  expect(readFileSync(join(cwd, 'VERSION'), 'utf8')).toBe('1.10.0\n');
  expect(readFileSync(join(cwd, CONFIG), 'utf8')).toContain('  tag_format: "{{version}}"');
});

test('init with no such directory is wrong usage', async () => {
  expect(await expeditor(root, 'init', 'absent')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('absent'),
  });
});

test.each([
  [{}, [], '0.1.0', 'VERSION', 'v'],
  [{ 'package.json': '{"version": "1.2.0"}' }, ['v1.2.0', 'nightly', 'tools/v9.0.0'], '1.2.0', 'package.json', 'v'],
  [{ 'package.json': '{"version": "1.0.0"}' }, ['kiln-v3.1.0'], '3.1.0', 'VERSION', 'kiln-v'],
  [{ 'package.json': '{"version": "0.0.0-development"}' }, [], '0.1.0', 'VERSION', 'v'],
  [{ 'package.json': '{"version": "1.0.0"}', VERSION: 'v4.0.0\r\n' }, [], '4.0.0', 'VERSION', 'v'],
  [
    { 'package.json': '{"version": "1.0.0"}', 'Cargo.toml': 'package.version = "0.3.0"' },
    [],
    '0.3.0',
    'Cargo.toml',
    'v',
  ],
])('%j with the tags %j is at %s, kept in %s', async (files, tags, version, file, prefix) => {
  const setup = await setUp(files, tags);
  expect(setup.version).toBe(version);
  expect(setup.written[CONFIG]).toContain(`version_file: ${file}\n`);
  expect(setup.written[CONFIG]).toContain(`"${prefix}{{version}}"`);
  expect(setup.written.VERSION).toBe(file in files ? undefined : `${version}\n`);
});

test('an existing config is left alone, and gets only the files that its actions lack', async () => {
  const own = config({ github: { version_file: 'RELEASE', changelog_file: 'docs/log.md' } });
  expect(Object.keys((await setUp(own)).written)).toEqual(['RELEASE', 'docs/log.md']);
  expect((await setUp({ '.expeditor/config.yaml': 'subscriptions: []' })).written).toEqual({});
  expect(await setUp({ [CONFIG]: '' })).toMatchObject({ files: [], notes: [expect.stringContaining('is empty')] });
  expect((await setUp({ [CONFIG]: 'base_config: {file: base.yml}', 'base.yml': '' })).notes).toEqual([]);
  expect(await setUp({ [CONFIG]: 'github: [' })).toMatchObject({
    files: [],
    notes: [expect.stringContaining('validate')],
  });
});
