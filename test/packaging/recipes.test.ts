// biome-ignore-all lint/suspicious/noTemplateCurlyInString: recipes have a syntax of their own
import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { SettingsError } from '../../src/config/settings/environment.ts';
import { recipeProject } from '../support/building/recipes.ts';

const [A, B] = ['a', 'b'].map((digit) => digit.repeat(64));

const LIB = `version: 1.10
source: {url: "https://example.com/lib-\${{ version }}.tgz", sha256: ${A}}
env: {KEPT: 1, CHANGED: old}
versions:
  2.0:
    source: {sha256: ${B}}
    env: {CHANGED: new}
build: echo \${{name}} \${{ prefix }} $HOME
`;

test('an override picks the version, and then its overlay applies', () => {
  const lib = (project, overrides = []) => recipeProject({ lib: LIB }, project).plan({ overrides }).components[0];
  expect(lib({})).toMatchObject({
    version: '1.10',
    overriddenFrom: undefined,
    steps: [{ run: 'echo lib /opt/recipe-test/embedded $HOME' }],
  });
  const second = {
    overriddenFrom: '1.10',
    source: { url: 'https://example.com/lib-2.0.tgz', sha256: B },
    env: { KEPT: '1', CHANGED: 'new' },
  };
  for (const override of ['2.0', { version: '2.0' }])
    expect(lib({ overrides: { lib: override } })).toMatchObject(second);
  for (const option of ['lib=2.0', 'lib:2.0', 'lib.version=2.0', 'overrides.lib.version=2.0']) {
    expect(lib({ overrides: { lib: '3' } }, [option])).toMatchObject(second);
  }
  expect(lib({}, ['lib.source.path=here']).source).toMatchObject({ type: 'path', path: 'here' });
});

test("--override sets the project's keys too, and refuses what it does not know", () => {
  const { plan } = recipeProject({ lib: LIB });
  expect(plan({ overrides: ['iteration=4', 'formats=rpm,deb', 'version=2'], version: '3' }).project).toMatchObject({
    iteration: '4',
    formats: ['rpm', 'deb'],
    version: '3',
  });
  for (const option of ['lib', 'lob=2', 'lib.sauce.url=x', 'formats=zip']) {
    expect(() => plan({ overrides: [option] }), option).toThrow(SettingsError);
  }
});

test('conditions choose steps and dependencies, and what only builds is not shipped', () => {
  const top = {
    needs: ['lib', { name: 'absent', if: 'platform == "plan9"' }],
    build_needs: [{ name: 'tool', if: '"${{ arch }}" != "vax"' }],
    install: [{ run: 'no', if: false }, { command: 'yes', if: 'version =~ /^1/' }, true],
  };
  const files = {
    'shared/tool.yaml': 'needs: helper',
    'shared/helper.yml': 'name: helper',
    'shared/lib.yml': 'version: shared',
  };
  const { components, shipped } = recipeProject({ top, lib: LIB }, { software_dirs: 'shared' }, files).plan();
  expect(components.map(({ name, version }) => `${name} ${version}`)).toEqual([
    'lib 1.10',
    'helper 1.0.0',
    'tool 1.0.0',
    'top 1.0.0',
  ]);
  expect([...shipped]).toEqual(['top', 'lib']);
  expect(components[3].steps.map(({ run }) => run)).toEqual(['yes', 'true']);
});

test.each([
  ['name: a\nneeds:\n  - b', /cycle: a -> b -> a.*a\.yml:3: a needs b.*b\.yml:2: b needs a/s],
  ['name: a\nneeds:\n  - bb', /a\.yml:3: a needs bb, an unknown component\. Did you mean "b"/],
  ['name: a\nbiuld: make', /a\.yml:2: biuld is not a known key\. Did you mean "build"/],
  ['build:\n  - run: make\n    fi: x', /a\.yml:3: build\[0\]\.fi is not a known key/],
  ['build:\n  - make\n  - echo ${{ prefx }}', /a\.yml:3: .*prefx.* is not known\. Did you mean "prefix"/],
  ['build:\n  - run: make\n    if: os == "x"', /a\.yml:3: The condition has the unknown name os/],
  ['source:\n  url: https://example.com/a', /a\.yml:2: source\.sha256 is missing/],
  ['source: {path: a, git: b}', /a\.yml:1: A source needs exactly one/],
  ['source:\n  path: a\n  subdir: ../b', /a\.yml:3: source\.subdir must be/],
  ['patches: [none.patch]', /a\.yml:1: The patch none\.patch does not exist/],
  ['needs: [../a]', /a\.yml:1: needs\[0\] must be made of/],
  ['# nothing', /a\.yml:1: The recipe is empty/],
  ['build:\n  - echo note: done', /a\.yml:2: .*holds a colon and a space needs quotes/],
  ['build:\n  - [ -f file ]', /a\.yml:2: .*starts with \[ needs quotes/],
  ['name: c', /a\.yml:1: The recipe is named c/],
])('%j is refused with its line', (a, message) => {
  expect(recipeProject({ a, b: 'name: b\nneeds: [a]' }).plan).toThrow(message);
});

test('the JSON Schemas take the example, and not a misspelt key', () => {
  const [project, software] = ['project', 'software'].map((name) =>
    new Ajv({ strict: false }).compile(JSON.parse(readFileSync(`${name}.schema.json`, 'utf8'))),
  );
  const read = (path) => parse(readFileSync(`examples/squeeze/${path}`, 'utf8'));
  expect(project(read('project.yml'))).toBe(true);
  for (const file of readdirSync('examples/squeeze/software'))
    expect(software(read(`software/${file}`)), file).toBe(true);
  expect(software(parse(LIB))).toBe(true);
  expect([project({ name: 'a', fromats: [] }), project({}), software({ build: [{ rnu: 'make' }] })]).toEqual([
    false,
    false,
    false,
  ]);
});
