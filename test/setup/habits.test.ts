import { expect, test } from 'vitest';
import { CONFIG } from '../support/repositories.ts';
import { setUp } from '../support/setup.ts';

const workspace = (core, ui, root = {}) => ({
  'package.json': { private: true, ...root },
  'pnpm-workspace.yaml': 'packages: [packages/*]',
  'packages/core/package.json': { name: '@acme/core', version: core },
  'packages/ui/package.json': { name: '@acme/ui', version: ui },
});

test.each([
  ['v1.0.0 2023.5.0 v1.1.0 v1.1.1', '1.1.1', 'v', '2023.5.0'],
  ['v1.0.0 v1.1.0 v1.1.1 2023.5.0', '1.1.1', 'v', '2023.5.0'],
  ['1.0.0 1.1.0 1.1.1 v1.2.0', '1.2.0', 'v', undefined],
  ['v1.0.0 v2.0.0 v1.0.1', '2.0.0', 'v', 'v1.0.1'],
  ['v1.0.0 v1.1.0 v2023.5.0', '2023.5.0', 'v', undefined],
  ['v1.2.0 v1.2.1 v1.2', '1.2.1', 'v', undefined],
])('after the tags %s the version is %s', async (tags, version, prefix, passedOver) => {
  const setup = await setUp({}, { tags: tags.split(' ') });
  expect(setup).toMatchObject({ version, config: { release: { tag_format: `${prefix}{{version}}` } } });
  expect(setup.notes).toEqual(passedOver ? [expect.stringContaining(`and not ${passedOver},`)] : []);
});

test('members with versions of their own are components, tagged as they have been', async () => {
  expect(await setUp(workspace('1.0.0', '2.0.0'))).toMatchObject({
    written: [CONFIG],
    config: { release: { workspaces: true } },
  });
  const scoped = await setUp(workspace('1.0.0', '1.0.0', { version: '1.0.0' }), { tags: ['@acme/ui@1.0.0'] });
  expect(scoped.config.release).toMatchObject({ workspaces: true, tag_format: '{{component}}@{{version}}' });
  const { config } = await setUp(workspace('1.0.0', '2.0.0'), { tags: ['core-v1.0.0', 'ui-v2.0.0'] });
  expect(config.components).toEqual([{ core: { path: 'packages/core' } }, { ui: { path: 'packages/ui' } }]);
});

test("members that move with the repository's own tags share its version", async () => {
  const setup = await setUp(workspace('1.4.0', '1.4.0'), { tags: ['v1.4.0'] });
  expect(setup).toMatchObject({ version: '1.4.0', releasing: expect.arrayContaining(['update_version_files']) });
  expect(setup.config.release.workspaces).toBeUndefined();
});

test("a crate in a directory of its own follows if it is at the repository's version", async () => {
  const crate = { 'rust/Cargo.toml': '[package]\nname = "kiln"\nversion = "0.3.0"\n' };
  expect((await setUp(crate, { tags: ['v0.3.0'] })).releasing).toContain('update_version_files');
  expect((await setUp(crate, { tags: ['v2.0.0'] })).releasing).not.toContain('update_version_files');
});

test('commits choose the version if most of them are conventional', async () => {
  const conventional = ['feat: A', 'fix(ui): B', 'chore: C', 'docs: D', 'fix: E'];
  const files = { 'CHANGELOG.md': '# Log\n', VERSION: '1.0.0\n' };
  const setup = await setUp(files, { subjects: [...conventional, 'Tidy up'] });
  expect(setup).toMatchObject({ written: [CONFIG], config: { release: { bump_from: 'commits' } } });
  const subjects = [...conventional, 'parser: F', 'lexer: G', 'Tidy up'];
  expect((await setUp(files, { subjects })).config.release.bump_from).toBeUndefined();
});

const chart = { 'charts/app/Chart.yaml': 'apiVersion: v2\nname: app\nversion: 0.1.0\n' };
const CHART = 'charts/app app-N charts/app/Chart.yaml';
const poetry = (name, version) => ({
  [`libs/${name}/pyproject.toml`]: `[tool.poetry]\nname = "${name}"\nversion = "${version}"\n`,
});

test.each([
  [
    'an application beside an untagged chart of the same name',
    { 'package.json': { name: 'app', version: '2.1.0', private: true }, ...chart },
    [],
    ['. vN package.json', 'charts/app charts/app-vN charts/app/Chart.yaml'],
  ],
  ['a VERSION beside a chart', { VERSION: '2.1.0\n', ...chart }, ['2.1.0', 'app-0.1.0'], ['. N VERSION', CHART]],
  [
    'a Go module beside a chart',
    { 'go.mod': 'module example.com/r\n', ...chart },
    ['v1.4.0', 'app-0.1.0'],
    ['. vN tags', CHART],
  ],
  ['a root that has only tags', chart, ['app-0.1.0', 'v1.4.0'], ['. vN tags', CHART]],
  [
    'a crate at the root of its workspace',
    {
      'Cargo.toml': '[package]\nname = "app"\nversion = "1.2.0"\n[workspace]\nmembers = ["util"]\n',
      'util/Cargo.toml': '[package]\nname = "util"\nversion = "0.3.4"\n',
    },
    ['v1.2.0', 'util-v0.3.4'],
    ['. vN Cargo.toml', 'util util-vN util/Cargo.toml'],
  ],
  [
    'members that are tagged in different ways, one of them with no name',
    workspace('1.0.0', '2.0.0'),
    ['ui-v1.0.0', 'v1.0.0', '@acme/ui@2.0.0'],
    ['packages/core vN packages/core/package.json', 'packages/ui @acme/ui@N packages/ui/package.json'],
  ],
  [
    'packages in no workspace',
    { ...poetry('a', '1.2.0'), ...poetry('b', '0.4.0') },
    ['a-v1.2.0'],
    ['libs/a a-vN libs/a/pyproject.toml', 'libs/b b-vN libs/b/pyproject.toml'],
  ],
])('every version goes on, with its own tags: %s', async (_, files, tags, components) => {
  const setup = await setUp(files, { tags });
  expect(await setup.components()).toEqual(components);
  expect(setup.written).toEqual([CONFIG]);
  expect(setup.notes).toHaveLength(1);
});

test('the versions and tags that no release goes on from are named', async () => {
  const separate = await setUp(workspace('1.1.0', '2.0.0', { version: '0.9.0' }), {
    tags: ['v0.9.0', 'core-v1.1.0', 'gone-v3.0.0'],
  });
  expect(separate.notes.join('\n')).toMatch(
    /version in package\.json \(0\.9\.0\).*\n.*from v0\.9\.0 and gone-v3\.0\.0/,
  );
  const together = await setUp(workspace('1.4.0', '0.2.0'), { tags: ['v1.4.0'] });
  expect(together.notes).toEqual([expect.stringContaining('version in packages/ui/package.json (0.2.0)')]);
});

test.each([
  [{ devDependencies: { 'multi-semantic-release': '^3', 'semantic-release': '^24' } }, {}, 'multi-semantic-release'],
  [{ devDependencies: { 'semantic-release': '^24' } }, { 'packages/ui/.releaserc': {} }, 'packages/ui/.releaserc'],
])('semantic-release in each package gives components, and a note', async (root, files, named) => {
  const tags = ['@acme/core@1.2.0', '@acme/ui@3.0.0'];
  const setup = await setUp({ ...workspace('0.0.0', '0.0.0', root), ...files }, { tags });
  expect(await setup.components()).toEqual(['packages/core @acme/core@N tags', 'packages/ui @acme/ui@N tags']);
  expect(setup.bumpFrom).toBe('commits');
  expect(setup.notes).toContainEqual(expect.stringContaining(`${named} are not imported`));
});

test("changesets below the root are named, unless they are an example's", async () => {
  const { notes } = await setUp({ 'js/.changeset/config.json': {}, 'examples/a/.changeset/config.json': {} });
  expect(notes).toEqual([expect.stringContaining('changesets in js/.changeset/config.json are not imported')]);
});

const CONVENTIONAL = Array(5).fill('fix: A');

test.each([[[]], [CONVENTIONAL]])('a tagged Go module gets no version file, after the commits %j', async (subjects) => {
  const module = { 'go.mod': 'module example.com/kiln\n' };
  const setup = await setUp(module, { tags: ['v1.0.0'], subjects });
  expect(setup).toMatchObject({ version: '1.0.0', written: [CONFIG, 'CHANGELOG.md'] });
  expect(await setup.components()).toEqual(['. vN tags']);
  const withFile = await setUp({ ...module, VERSION: '1.0.0\n' }, { tags: ['v1.0.0'], subjects });
  expect(await withFile.components()).toEqual(['. vN VERSION']);
});

const changeset = (name) => ({ '.changeset/add.md': `---\n"${name}": minor\n---\n\nAdd a flag.\n` });
const KILN = { 'package.json': { name: 'kiln', version: '1.0.0' } };

test('waiting changesets choose the version, although they have no config', async () => {
  const alone = await setUp({ ...KILN, ...changeset('kiln') }, { tags: ['1.0.0'], subjects: CONVENTIONAL });
  expect(alone).toMatchObject({ bumpFrom: 'changesets', notes: [expect.stringContaining('Changesets are waiting')] });
  expect(await alone.components()).toEqual(['. N package.json']);
  const inStep = await setUp({ ...workspace('1.0.0', '1.0.0', { version: '1.0.0' }), ...changeset('@acme/ui') });
  expect(inStep).toMatchObject({ hasComponents: true, config: { release: { bump_from: 'changesets' } } });
});

test.each([
  ['name no package', changeset('default'), 'labels'],
  ['lie beside another tool', { ...changeset('kiln'), '.releaserc': {} }, 'commits'],
])('changesets that %s are only named', async (_, files, bumpFrom) => {
  const setup = await setUp({ ...KILN, ...files });
  expect(setup.bumpFrom).toBe(bumpFrom);
  expect(setup.notes).toContainEqual(expect.stringContaining('does not read .changeset/add.md'));
});

test.each([
  [KILN, ['build_npm_package', 'publish_npm_package']],
  [workspace('1.0.0', '2.0.0'), ['build_npm_package', 'publish_npm_package']],
  [{ 'pyproject.toml': '[project]\nname = "kiln"\nversion = "1.0.0"\n' }, ['build_python_package', 'publish_pypi']],
  [{ 'Cargo.toml': '[package]\nname = "kiln"\nversion = "1.0.0"\n' }, ['build_crate', 'publish_crates']],
  [{ 'package.json': { name: 'kiln', version: '1.0.0', private: true } }, []],
])('the config of %j offers to publish with %j, in a comment that works', async (files, actions) => {
  const setup = await setUp(files);
  const published = ({ subscriptions }) =>
    subscriptions.find(({ workload }) => workload.startsWith('version_released'));
  expect(published(setup.config)).toBeUndefined();
  const [text, offer = ''] = setup.files[0].bytes.toString().split(/uncomment these lines.*/);
  const { config } = await setUp({ ...files, [CONFIG]: text + offer.replaceAll('# ', '') });
  expect(published(config)?.actions ?? []).toEqual(actions.map((action) => `built_in:${action}`));
});
