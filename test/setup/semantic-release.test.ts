import { expect, test } from 'vitest';
import { describeVersion } from '../../src/actions/setup/index.ts';
import { CONFIG } from '../support/repositories.ts';
import { setUp, workflow } from '../support/setup.ts';

const FORMAT = `kiln@$\{version}`;
const OBJECT = JSON.stringify({ tagFormat: FORMAT });
const own = (name) => `@semantic-release/${name}`;
const withConfig = (config, files = {}, history = {}) => setUp({ '.releaserc.json': config, ...files }, history);

test.each([
  ['.releaserc', `tagFormat: ${FORMAT}`],
  ['.releaserc', OBJECT],
  ['.releaserc.yaml', `\ufeffci: false\rtagFormat: ${FORMAT}\r`],
  ['.releaserc.yml', `tagFormat: "${FORMAT}"`],
  ['.releaserc.cjs', `'use strict';\nmodule.exports = ${OBJECT};`],
  ['release.config.mjs', `import 'x';\nconst base = ${OBJECT};\nconst config = { ...base };\nexport default config;`],
  ['package.json', `{"release": {"branches": "main", "tagFormat": "${FORMAT}"}}`],
])('the config is read from %s', async (path, text) => {
  const setup = await setUp({ [path]: text }, { tags: ['kiln@1.2.0', 'v9.0.0'] });
  expect(setup).toMatchObject({
    version: '1.2.0',
    lost: ['Part of the angular preset'],
    config: { release: { tag_format: 'kiln@{{version}}' } },
  });
});

test.each([
  [{ 'package.json': { name: 'kiln', devDependencies: { 'semantic-release': '^24' } } }],
  [{ 'package.json': { name: 'kiln' }, ...workflow([{ run: 'npx semantic-release@24' }]) }],
])('with no config it runs on its defaults, and a release is only a tag', async (files) => {
  expect(await setUp(files)).toMatchObject({
    ...{ written: [CONFIG], releasing: ['bump_version'] },
    publishing: ['build_npm_package', 'publish_npm_package', 'create_github_release'],
    config: { release: { bump_from: 'commits', version_from: 'tags', tag_format: 'v{{version}}' } },
  });
});

test('a version that only package.json states is named, with the tag that would make it count', async () => {
  const stating = (version, tags = []) =>
    setUp({ 'package.json': { name: 'kiln', version, devDependencies: { 'semantic-release': '^24' } } }, { tags });
  const setup = await stating('0.1.0');
  expect(describeVersion(setup)).toBe('No earlier release was found, so it starts at 1.0.0.');
  expect(setup.notes[1]).toMatch(/^package\.json states 0\.1\.0, .* the tag v0\.1\.0\./);
  expect((await stating('0.1.0', ['v0.1.0'])).notes).toHaveLength(1);
  expect((await stating('0.0.0-development')).notes).toHaveLength(1);
});

test("Python's tool of that name, and another tool's release key, are not taken for it", async () => {
  const files = { 'package.json': { release: { sign: true } }, ...workflow([{ run: 'semantic-release version' }]) };
  expect((await setUp(files)).imported).toBeUndefined();
});

test.each([
  ['module.exports = { preset: "conventionalcommits", tagFormat: process.exit(3) }', 'tagFormat'],
  ['const a = a; module.exports = { preset: "conventionalcommits", ...a }', 'Part of release.config.js'],
  ['const a = { preset: "conventionalcommits" }; a.plugins = []; module.exports = a', 'Part of release.config.js'],
  ['module.exports = require("./other")', 'All of release.config.js'],
])('%s is not run, and what is unknown is named', async (code, lost) => {
  expect((await setUp({ 'release.config.js': code })).lost).toContain(lost);
});

test('only what the git plugin commits is updated', async () => {
  const files = { 'package.json': { private: true }, 'docs/log.md': '# Log\n' };
  const plugins = [own('npm'), [own('changelog'), { changelogFile: 'docs/log.md' }]];
  const committing = (options) => withConfig({ plugins: [...plugins, [own('git'), options]] }, files);
  expect((await withConfig({ plugins }, files)).releasing).toEqual(['bump_version']);
  expect((await committing({})).releasing).toEqual(['bump_version', 'update_version_files']);
  expect(await committing({ assets: ['docs/*.md', 'dist'] })).toMatchObject({
    ...{ releasing: ['bump_version', 'update_changelog'], publishing: [], written: [CONFIG] },
    lost: expect.arrayContaining([`Part of assets of ${own('git')}`]),
  });
});

test('rules by type are carried over, and other rules and plugins are named', async () => {
  const scoped = { type: 'docs', scope: 'readme', release: 'patch' };
  const releaseRules = [
    { type: 'refactor', release: 'minor' },
    { type: 'perf', release: false },
    { breaking: true, release: 'major' },
    scoped,
  ];
  const plugins = [
    [own('commit-analyzer'), { releaseRules }],
    [own('exec'), { publishCmd: 'make' }],
  ];
  const { config, lost } = await withConfig({ preset: 'conventionalcommits', plugins, extends: '@acme/config' });
  expect(config.release.types).toEqual(['fix', { perf: 'none' }, 'revert', { refactor: 'minor' }]);
  expect(lost).toEqual([
    'extends',
    `The rule ${JSON.stringify(scoped)} of ${own('commit-analyzer')}`,
    `The plugin ${own('exec')}`,
  ]);
});

test('a prerelease branch that has been deleted still counts while its tags are there', async () => {
  const { config } = await withConfig({}, {}, { branch: 'master', tags: ['v1.0.0', 'v2.0.0-beta.4'] });
  expect(config.release_branches).toEqual(['master', { beta: { prerelease: 'beta' } }]);
});

test('the branches that exist become release branches', async () => {
  const { config, lost } = await withConfig(
    {},
    {},
    { branch: 'topic', branches: ['master', '1.x', '2.3.x', 'beta', 'next'] },
  );
  expect(config.release_branches).toEqual([
    ...['master', { '1.x': { version_constraint: '1.*' } }, { '2.3.x': { version_constraint: '2.3.*' } }],
    { beta: { prerelease: 'beta' } },
  ]);
  expect(lost).toContain('The branch next');
});
