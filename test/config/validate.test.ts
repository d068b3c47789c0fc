import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { execute, loopbackOnly, temporaryDirectory } from '../support/system.ts';
import { brief, onMerge, validate, words } from './support.ts';

const bump = onMerge('- built_in:bump_version');
const update = onMerge('- built_in:update_changelog');
const latest = '<!-- latest_release -->\n';
const rollup = '<!-- release_rollup -->\n';

test.each([
  [onMerge('- bash:./a.sh --all', '- bash:{{name}}.sh'), { 'a.sh': '' }],
  [`${bump}github: {version_file: package.json}`, { 'package.json': '{"version": "1.0.0"}' }],
  [bump, { VERSION: Buffer.from('\ufeffv1.2.3\r\n', 'utf16le') }],
  [update, { 'CHANGELOG.md': latest + latest }],
  [update, { 'CHANGELOG.md': '# Log\n' }],
  [`${update}release: {version_from: tags}`, {}],
  ['changelog: {style: changesets, sections: [feat: New, fix: Fixed], hidden: [chore, "*"]}', {}],
  ['pipelines: [omnibus/a, go/b]', { '.expeditor/a.omnibus.yml': '', '.expeditor/go_b.pipeline.yml': '' }],
])('files that are in order give no finding (%#)', async (config, files) => {
  expect((await validate(config, files)).findings).toEqual([]);
});

test.each([
  [onMerge('- bash:a.sh'), { '.expeditor/a.sh': '' }, '4:5 error FILE-001', 'Did you mean ".expeditor/a.sh"?'],
  [onMerge('- bash:../a.sh'), { '../a.sh': '' }, '4:5 error FILE-001', 'does not exist'],
  [onMerge('[]').replace('  []', '    []\n  pull_request: {description: d}'), {}, '5:18 error FILE-001', 'template d'],
  ['pipelines: [verify]', {}, '1:13 warning FILE-002', '.expeditor/verify.pipeline.yml'],
  [bump, {}, '4:5 error FILE-003', 'VERSION does not exist'],
  [bump, { 'package.json': '{"version": "1.2.3"}' }, '4:5 error FILE-003', 'release.version_file: package.json'],
  [bump, { VERSION: '' }, '1:1 warning FILE-003', 'holds no version'],
  [`${bump}github: {version_file: package.json}`, { 'package.json': 'x' }, '1:1 warning FILE-003', 'holds no version'],
  [update, {}, '4:5 warning FILE-004', 'does not exist'],
  [update, { 'CHANGELOG.md': rollup + rollup }, '1:1 warning FILE-004', 'no latest_release block'],
  [
    `${update}compat: chef`,
    { 'CHANGELOG.md': `~~~\n${latest}${latest}~~~` },
    '1:1 warning FILE-004',
    'no latest_release block',
  ],
  [update, { 'CHANGELOG.md': `# Log\n\n${latest}` }, '3:1 warning FILE-004', 'not closed'],
  ['compat: chef', { '.expeditor/config.yaml': '' }, '1:1 warning CONFIG-005', 'is ignored'],
])('a file that is missing or unfit is found (%#)', async (config, files, finding, message) => {
  const result = await validate(config, files);
  expect(brief(result)).toEqual([finding]);
  expect(words(result)).toContain(message);
});

test('a rollover needs its blocks in a changelog with no markers', async () => {
  const result = await validate(onMerge('- built_in:rollover_changelog'), { 'CHANGELOG.md': '# Log\n' });
  expect(words(result)).toContain('no release_rollup block');
});

test.each([
  ['sections: [Features]', 'a type and its heading'],
  ['sections: ["Bug Fixes": fix]', 'types such as fix'],
  ['hidden: ["chore(deps)"]', 'a type such as chore'],
])('the changelog setting %s is refused', async (setting, message) => {
  expect(words(await validate(`changelog: {${setting}}`))).toContain(message);
});

test('the definition of a pipeline that a merge triggers must exist', async () => {
  expect(brief(await validate(`${onMerge('- trigger_pipeline:a')}pipelines: [a]`))).toContain('5:13 error FILE-002');
});

test('a base that was not followed may name the version file', async () => {
  expect(brief(await validate(`${bump}base_config: {file: a.yml, repo: a/b}`))).toEqual(['5:1 warning CONFIG-008']);
});

function checkout(config?) {
  const directory = temporaryDirectory();
  onTestFinished(() => rmSync(directory, { recursive: true }));
  mkdirSync(join(directory, '.expeditor'));
  if (config) writeFileSync(join(directory, '.expeditor/config.yml'), config);
  return directory;
}

const run = (cwd, args = [], env = {}) =>
  execute(process.execPath, [loopbackOnly, resolve('dist/main.js'), 'validate', ...args], { cwd, env });

test('from anywhere in the repository, the command shows the line, the place in it and the remedy', async () => {
  expect(await run(join(checkout(onMerge('- built_in:bump_verison')), '.expeditor'))).toEqual({
    status: 1,
    stderr: '',
    stdout: `.expeditor/config.yml:4:5: error ACTION-001: built_in:bump_verison is not an action that Expeditor knows.
  4 |   - built_in:bump_verison
    |     ^
  Did you mean "built_in:bump_version"?

1 error, 0 warnings.
`,
  });
});

test('warnings alone leave the exit status at 0, and --json lists them', async () => {
  const { status, stdout } = await run('/', [checkout('slak: {}'), '--json']);
  expect(status).toBe(0);
  expect(JSON.parse(stdout).findings).toEqual([
    {
      code: 'CONFIG-003',
      severity: 'warning',
      file: '.expeditor/config.yml',
      line: 1,
      column: 1,
      excerpt: 'slak: {}',
      message: 'slak is an unknown key, and is ignored. Did you mean "slack"?',
      remedy: 'Did you mean "slack"?',
    },
  ]);
});

test('no config is an error, and a link out of the repository is no config', async () => {
  const directory = checkout();
  symlinkSync(join(checkout('compat: chef'), '.expeditor/config.yml'), join(directory, '.expeditor/config.yml'));
  const { status, stdout } = await run(directory, ['--json']);
  expect([status, JSON.parse(stdout).findings]).toMatchObject([1, [{ code: 'CONFIG-005', severity: 'error' }]]);
});

test('a wrong directory or EXPEDITOR_COMPAT is wrong usage', async () => {
  const directory = checkout('compat: chef');
  expect(await run(directory, ['nowhere'])).toMatchObject({ status: 2, stdout: '' });
  expect(await run(directory, [], { EXPEDITOR_COMPAT: 'cheff' })).toMatchObject({ status: 2, stdout: '' });
});
