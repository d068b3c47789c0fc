// What keeps the code's shape, and its generated and own files right.

import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { validateProject } from '../src/actions/catalog.ts';
import { jobSchema } from '../src/app/cli/release/settings.ts';
import { settingsSchema } from '../src/config/settings/settings.ts';
import { DEFAULT_PERMISSIONS } from '../src/demo/github/index.ts';
import { expirySchema } from '../src/packaging/cache/cache.ts';
import { checkPipeline } from '../src/pipelines/definition/check.ts';
import { isLoopback } from './support/loopback-only.js';
import { execute } from './support/system.ts';

const read = (path) => readFileSync(path, 'utf8');
const filesIn = (directory, ending) =>
  readdirSync(directory, { recursive: true })
    .filter((name) => name.replace(/\.tsx$/, '.ts').endsWith(ending))
    .map((name) => join(directory, name));

const ROWS = [
  ['main.ts'],
  ['demo'],
  ['app'],
  ['workers'],
  ['features'],
  ['engine'],
  ['actions'],
  ['packaging'],
  ['pipelines'],
  ['store', 'services'],
  ['config'],
  ['release'],
  ['lib'],
];
const folderOf = (path) => relative('src', path).split('/')[0];
const rowOf = (path) => ROWS.findIndex((row) => row.includes(folderOf(path)));
const importsOf = (file) => [...read(file).matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) => name);

test.each(['config', 'project', 'software'])('%s.schema.json is a valid JSON Schema', (name) => {
  expect(new Ajv().validateSchema(JSON.parse(read(`${name}.schema.json`)))).toBe(true);
});

test('a folder imports only from the rows below its own', () => {
  const upward = filesIn('src', '.ts').flatMap((file) =>
    importsOf(file)
      .filter((name) => name.startsWith('.'))
      .map((name) => join(dirname(file), name))
      .filter((target) => rowOf(file) < 0 || (folderOf(target) !== folderOf(file) && rowOf(target) <= rowOf(file)))
      .map((target) => `${file} imports ${target}`),
  );
  expect(upward).toEqual([]);
});

test('the engine imports no SQL and no GitHub', () => {
  const forbidden = /\/store\/|\/services\/github\/|^(?:pg|@electric-sql|@octokit|probot)/;
  expect(
    filesIn('src/engine', '.ts')
      .flatMap(importsOf)
      .filter((name) => forbidden.test(name)),
  ).toEqual([]);
});

test('the release rules do no I/O', () => {
  expect(
    filesIn('src/release', '.ts')
      .flatMap(importsOf)
      .filter((name) => /^node:(fs|net|http|child_process)/.test(name)),
  ).toEqual([]);
});

test('the tests run with exactly the permissions that app.yml asks for', () => {
  expect(parse(read('app.yml')).default_permissions).toEqual(DEFAULT_PERMISSIONS);
});

test.each(['validate', 'release'])('%s starts from code that was compiled ahead', (command) => {
  const report = `
    const vm = process.getBuiltinModule('node:vm');
    const { runInThisContext } = vm.Script.prototype;
    vm.Script.prototype.runInThisContext = function () {
      console.log('rejected:', this.cachedDataRejected);
      return runInThisContext.call(this);
    };`;
  const args = ['--import', `data:text/javascript,${encodeURIComponent(report)}`, 'dist/main.js', command, 'nowhere'];
  const { stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(new Set(stdout.match(/^rejected: .*/gm))).toEqual(new Set(['rejected: false']));
});

test('every setting is documented', () => {
  const page = read('docs/reference/settings.md');
  const names = [settingsSchema, jobSchema, expirySchema].flatMap(({ shape }) => Object.keys(shape));
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test('the reference and the JSON Schema are current', async () => {
  expect(await execute(process.execPath, ['scripts/reference.js', '--check'])).toMatchObject({ status: 0, stderr: '' });
});

test("the project's own config and pipeline have no finding, not even a warning", async () => {
  const readOwn = async (path) => (existsSync(path) ? readFileSync(path) : undefined);
  expect((await validateProject(readOwn, { compat: 'default' })).findings).toEqual([]);
  const file = '.expeditor/verify.pipeline.yml';
  expect((await checkPipeline(read(file), { file })).findings).toEqual([]);
});

test('the tests take only loopback for a place to connect to', () => {
  expect(['127.0.0.1', 'localhost', '::1', 'api.github.com', '127.example.com', '10.0.0.1'].filter(isLoopback)).toEqual(
    ['127.0.0.1', 'localhost', '::1'],
  );
});

test('nothing fetches the name expeditor from npm, where it is not ours', async () => {
  const fetches =
    /\b(?:npx|bunx|(?:npm|pnpm|yarn|bun)(?: global)? (?:i|install|add|exec|x|dlx))(?: +-\S+)* +["']?expeditor(?![\w/-])/;
  expect(['npx -y expeditor@1', 'npm install --global expeditor'].every((line) => fetches.test(line))).toBe(true);
  const texts = ['src', 'docs', 'scripts', 'examples', 'hooks', 'public', '.expeditor']
    .flatMap((directory) => filesIn(directory, ''))
    .concat('README.md', 'CONTRIBUTING.md', 'Dockerfile', 'action.yml', 'action/main.mjs');
  expect(texts.filter((path) => statSync(path).isFile() && fetches.test(read(path)))).toEqual([]);
});
