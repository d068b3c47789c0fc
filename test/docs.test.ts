// What the docs show is held against the product: examples, command lines, routes and links.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { loadProjectConfig, validateProject } from '../src/actions/catalog.ts';
import { actions } from '../src/actions/index.ts';
import { fileNamedBy, performStep, planSteps } from '../src/actions/steps.ts';
import { createRoutes } from '../src/app/http/routes.ts';
import { operationOf } from '../src/app/openapi/operation.ts';
import { answerCommand } from '../src/app/slack/commands.ts';
import { hasComponents } from '../src/config/components.ts';
import { parsePolicy } from '../src/config/settings/policy.ts';
import { settingsSchema } from '../src/config/settings/settings.ts';
import { bumps } from '../src/config/via.ts';
import { dispatchInputs } from '../src/config/workflow.ts';
import { checkPipeline } from '../src/pipelines/definition/check.ts';
import { addMarkers } from '../src/release/changelog/index.ts';
import { parseChangeset } from '../src/release/changes/changeset.ts';
import { checkoutWith } from './support/building/definitions.ts';
import { recipeProject } from './support/building/recipes.ts';
import { idleProgram, withSubcommands, wordsOf } from './support/command-line.ts';
import { callsOf, examples, links, pages, spans } from './support/docs.ts';
import { temporaryDirectory } from './support/system.ts';

/** Each of `items` that `complain` has something to say about, with its place. */
async function complaints(items, complain) {
  expect(items).not.toEqual([]);
  const said = await Promise.all(items.map(complain));
  return items.flatMap(({ at, text, url }, index) => (said[index] ? `${at}: ${text ?? url}: ${said[index]}` : []));
}

describe('the fenced examples', () => {
  const inLanguage = (name) => (example) => example.language === name;
  const yamlWith =
    (...keys) =>
    ({ language, text }) =>
      /^ya?ml$/.test(language) && (keys.length === 0 || keys.some((key) => key in parse(text)));

  /** The first kind that claims an example checks it. */
  const KINDS = [
    [yamlWith('owners', 'projects'), ({ text }) => parsePolicy('policy.yml', text)],
    [yamlWith('jobs'), checkWorkflow],
    [
      yamlWith('expeditor-release'),
      ({ text }) => checkShell({ text: parse(text)['expeditor-release'].script.join('\n') }),
    ],
    [yamlWith('steps', 'project-name', 0), checkDefinition],
    [yamlWith('software'), checkPackageProject],
    [yamlWith('source', 'health_allow', 'changes'), checkRecipe],
    [yamlWith(), checkConfig],
    [inLanguage('sh'), checkShell],
    [inLanguage('json'), ({ text }) => JSON.parse(text)],
    [
      ({ language, text }) => language === 'markdown' && text.startsWith('---'),
      ({ text }) => expect(parseChangeset('example.md', text).levels.size).toBeGreaterThan(0),
    ],
    [inLanguage('markdown'), ({ text }) => expect(addMarkers('# Changelog\n')).toContain(text)],
    [inLanguage('nginx'), checkProxy],
    // These are run by tests of their own: the one below, vault-util.test.ts and cue.test.ts.
    [({ page, language }) => page === 'CONTRIBUTING.md' && language === 'ts'],
    [({ page, language }) => page === 'docs/reference/secrets.md' && language === 'powershell'],
    [inLanguage('cue')],
    // A drawing, or what a command prints.
    [inLanguage('text')],
  ];

  test.each(examples)('$at', async (example) => {
    const kind = KINDS.find(([claims]) => claims(example));
    expect(kind, `No check claims this ${example.language} example. Add one to KINDS.`).toBeDefined();
    await kind[1]?.(example);
  });

  async function checkConfig({ page, text }) {
    const { state, findings, config } = await loadProjectConfig(async () => Buffer.from(text), { compat: 'default' });
    expect({ state, findings }).toEqual({ state: 'loaded', findings: [] });
    if (/^docs\/(?:getting-started|how-to)\//.test(page) && config.subscriptions.some(bumps))
      await checkWhole(text, config);
  }

  /** A reader pastes a guide's config as it stands, so it may not rely on a VERSION file or on tags without a "v". */
  async function checkWhole(text, config) {
    const { release = {} } = parse(text);
    // Components, which changesets imply, have their own manifests and their own form of tag.
    if (!hasComponents(config)) {
      expect(release.version_file ?? release.version_from, 'Say where the version is.').toBeDefined();
      expect(release.tag_format, 'Give the tag_format.').toBeDefined();
    }
    const files = { ...filesNamedBy(config), '.expeditor/config.yml': text };
    const read = async (path) => (path in files ? Buffer.from(files[path]) : undefined);
    const { findings } = await validateProject(read, { compat: 'default' }, async () => Object.keys(files));
    // A missing changelog is only a warning, and the manual's index says how to add one.
    expect(findings.filter(({ code }) => code !== 'FILE-004')).toEqual([]);
  }

  const MANIFESTS = {
    'package.json': '{"name": "agent", "version": "1.1.0"}',
    'pyproject.toml': '[project]\nname = "agent"\nversion = "1.1.0"\n',
    'Cargo.toml': '[package]\nname = "agent"\nversion = "1.1.0"\n',
    'Chart.yaml': 'name: web\nversion: 1.1.0\n',
    'version.rb': 'VERSION = "1.1.0"\n',
  };
  const WORKSPACE = {
    'package.json': '{"private": true, "workspaces": ["packages/*"]}',
    'packages/core/package.json': '{"name": "@acme/core", "version": "1.1.0"}',
    'packages/ui/package.json': '{"name": "@acme/ui", "version": "1.1.0"}',
  };

  function filesNamedBy(config) {
    const { release, subscriptions, pipelines } = config;
    const scripts = subscriptions.flatMap(({ actions }) => actions).flatMap((entry) => fileNamedBy(entry) ?? []);
    return {
      ...(hasComponents(config) && WORKSPACE),
      ...(release.version_file && { [release.version_file]: MANIFESTS[basename(release.version_file)] }),
      ...Object.fromEntries(scripts.map((path) => [path, ''])),
      ...Object.fromEntries(pipelines.map(({ definition }) => [definition, 'on: workflow_dispatch\n'])),
    };
  }

  function checkWorkflow({ text }) {
    const inputs = dispatchInputs('example.yml', Buffer.from(text))?.map(({ name }) => name) ?? [];
    for (const [, used] of text.matchAll(/\binputs\.(\w+)/g)) expect(inputs).toContain(used);
    for (const { run = '' } of Object.values(parse(text).jobs).flatMap(({ steps }) => steps)) checkShell({ text: run });
  }

  async function checkDefinition({ text }) {
    const checkout = checkoutWith({ 'packaging/project.yml': '' });
    expect((await checkPipeline(text, { file: 'example.yml', checkout })).findings).toEqual([]);
  }

  function expectPlan({ directory, plan, warnings }, overrides = []) {
    onTestFinished(() => rmSync(directory, { recursive: true }));
    plan();
    for (const override of overrides) plan({ overrides: [override] });
    expect(warnings).toEqual([]);
  }

  function checkPackageProject({ text }) {
    const { software, extra_files: extra = [], scripts = {} } = parse(text);
    const files = [...extra.map(({ from }) => from), ...Object.values(scripts)].map((path) => [path, '']);
    const recipes = software.map((name) => [name, { name }]);
    expectPlan(recipeProject(Object.fromEntries(recipes), text, Object.fromEntries(files)));
  }

  function checkRecipe({ text }) {
    const { name = 'example', versions = {}, needs = [] } = parse(text);
    expectPlan(
      recipeProject({ [name]: text, ...Object.fromEntries(needs.map((need) => [need, { name: need }])) }),
      Object.keys(versions).map((version) => `${name}=${version}`),
    );
  }

  function checkShell({ text }) {
    expect(spawnSync('bash', ['-n', '-c', text], { encoding: 'utf8' })).toMatchObject({ status: 0, stderr: '' });
    const lines = text.replaceAll('\\\n', ' ').replace(/ #.*/g, '');
    for (const [, call] of lines.matchAll(/(?:^|\$\(|[|&;] )(?:\w+=\S+ )*expeditor ((?:\$\(.*?\)|[^|&;)\n])+)/gm)) {
      expect(() => idleProgram().parse(wordsOf(call), { from: 'user' }), call).not.toThrow();
    }
  }

  function checkProxy({ text }) {
    expect(text).toContain(
      `proxy_pass http://${settingsSchema.shape.HOST.parse()}:${settingsSchema.shape.PORT.parse()};`,
    );
  }

  test('the action in CONTRIBUTING.md works, given its module and its line', async () => {
    const [module, line] = examples.filter(({ page, language }) => page === 'CONTRIBUTING.md' && language === 'ts');
    const directory = temporaryDirectory();
    onTestFinished(() => rmSync(directory, { recursive: true }));
    const located = module.text
      .replace(/from '(\..*)'/g, (_, path) => `from '${resolve('src/actions', path)}'`)
      .replace("from 'zod'", `from '${resolve('node_modules/zod/index.js')}'`);
    writeFileSync(join(directory, /from '(.*)'/.exec(line.text)[1]), located);
    writeFileSync(join(directory, 'list.ts'), line.text);
    const [[name, action]] = Object.entries(await import(join(directory, 'list.ts')));
    actions.set(name, action);
    onTestFinished(() => actions.delete(name));

    const config = `subscriptions: [{workload: "pull_request_merged:*", actions: [{"${name}": {file: DAY}}]}]`;
    const loaded = await loadProjectConfig(async () => Buffer.from(config), { compat: 'default' });
    expect(loaded.findings).toEqual([]);
    const [step] = planSteps(loaded.config.subscriptions[0].actions);
    const written = {};
    const files = { write: async (path, bytes) => Object.assign(written, { [path]: String(bytes) }) };
    const context = { files, date: new Date('2026-03-01T12:00Z') };
    expect(await performStep(step, context)).toMatchObject({ state: 'skipped' });
    expect(await performStep(step, { ...context, release: { version: '1.2.3' } })).toMatchObject({
      state: 'succeeded',
    });
    expect(written).toEqual({ DAY: '1.2.3 2026-03-01\n' });
  });
});

describe('the command line', () => {
  const program = idleProgram();
  const flagsOf = (command) => ['--help', ...command.options.flatMap(({ long, short }) => [long, short])];
  const flagsIn = (text) => text.match(/(?<=^|[ [])--?[a-z][a-z-]*/g) ?? [];

  /** The commands that a usage such as `build show|logs BUILD` names. One that does not exist is undefined. */
  function commandsIn([word, ...rest], command = program) {
    if (!command?.commands.length || !/^[a-z]/.test(word ?? '')) return [command];
    const below = (name) => command.commands.find((each) => each.name() === name);
    return word.split('|').flatMap((name) => (below(name) ? commandsIn(rest, below(name)) : [undefined]));
  }
  const calls = callsOf('expeditor').map((call) => ({ ...call, commands: commandsIn(call.text.split(' ').slice(1)) }));

  test('each command that is named exists, and takes the flags that it is shown with', async () => {
    const complain = ({ text, commands }) =>
      commands.includes(undefined)
        ? 'no such command'
        : flagsIn(text)
            .filter((flag) => commands.some((command) => !flagsOf(command).includes(flag)))
            .join();
    expect(await complaints(calls, complain)).toEqual([]);
  });

  test('a flag that is named by itself is one of ours', async () => {
    // The exception is npm's.
    const known = ['--global', ...withSubcommands(program).flatMap(flagsOf)];
    const alone = spans.filter(({ text }) => /^--[a-z]/.test(text));
    expect(await complaints(alone, ({ text }) => !known.includes(flagsIn(text)[0]) && 'no such flag')).toEqual([]);
  });

  test('commands.md names every command, and some page every flag', () => {
    const named = calls.filter(({ page }) => page === 'docs/reference/commands.md').flatMap(({ commands }) => commands);
    const isListed = (command) => command.parent.subcommands.includes(command);
    const leaves = withSubcommands(program).filter((each) => each.commands.length === 0 && isListed(each));
    const shown = [...spans, ...examples].flatMap(({ text }) => flagsIn(text));
    expect(
      leaves.filter((each) => !named.includes(each)).map((each) => `${each.parent.name()} ${each.name()}`),
    ).toEqual([]);
    expect(
      leaves.flatMap(({ options }) => options.map(({ long }) => long)).filter((flag) => !shown.includes(flag)),
    ).toEqual([]);
  });

  test('each npm script that is named exists', async () => {
    const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
    const named = [...spans, ...examples.filter(({ language }) => language === 'sh')].flatMap(({ at, text }) =>
      [...text.matchAll(/npm run (?:-s )?([\w:-]+)/g)].map(([, name]) => ({ at, text: name })),
    );
    expect(await complaints(named, ({ text }) => !(text in scripts) && 'no such script')).toEqual([]);
  });
});

test('each Slack command is understood, with its optional parts and without', async () => {
  const fill = (text) => text.replace(/\b(?:RUN|REQUEST|BUILD|JOB)\b/g, '7').replace(/\b[A-Z_]{2,}\b/g, 'word');
  const forms = callsOf('/expeditor').flatMap(({ at, text }) => {
    // A promotion needs at least one of its optional parts.
    const shortest = text.replace(text.includes(' promote ') ? /\] \[.*|\[/g : / \[.*/, '');
    return [text.replace(/[[\]…]/g, ''), shortest].map((form) => ({ at, text: fill(form) }));
  });
  // With no Slack to say who is asking, a command whose words are right gets as far as being refused for that.
  const complain = async ({ text }) => {
    const words = text.slice('/expeditor'.length);
    const reply = await answerCommand({}, { command: '/expeditor', text: words, sender: { id: 'U1' } }).catch(
      (error) => error,
    );
    return reply.code === 'not_configured' || /^(?: help)?$/.test(words)
      ? ''
      : (reply.text ?? reply.message).split('\n')[0];
  };
  expect(await complaints(forms, complain)).toEqual([]);
});

test('each route that is shown exists, and takes the parameters that it is shown with', async () => {
  const services = { settings: { dataDir: '' }, database: { query: async () => [] } };
  const { router } = await createRoutes(services, { role: 'all' }, 'token', {
    connections: { environment: {} },
  });
  // Files, a pattern, the Slack command, and the roots of other systems' APIs.
  const NOT_A_ROUTE =
    /^\/(?:bin|dev|etc|lib|nix|opt|proc|srv|tmp|usr|var|workdir|pattern|expeditor|artifactory|api\/v3|v2)\b/;
  // A package manager is given a repository's root, and asks for the index below it.
  const INDEXES = [
    [/^\/apt\/[^/]+$/, '/dists/stable/InRelease'],
    [/^\/yum(?:\/(?!repodata)[^/]+)+$/, '/repodata/repomd.xml'],
    [/^\/helm\/[^/]+\/[^/]+$/, '/index.yaml'],
  ];
  const inSpans = spans.flatMap(({ at, text, column }) => {
    const [, method, path] = /^(?:([A-Z]+) |EXPEDITOR_URL)?(\/\w\S*)$/.exec(text) ?? [];
    const base = column.find((heading) => heading.startsWith('/api')) ?? '';
    return !path || path === '/api/v1' || NOT_A_ROUTE.test(path) ? [] : { at, method, text: base + path };
  });
  const inAddresses = [...spans, ...examples].flatMap(({ at, text }) =>
    [...text.matchAll(/\/\/expeditor\.example\.com(\/[^\s']+)/g)].map(([, path]) => ({ at, text: path })),
  );
  const complain = ({ method, text }) => {
    const { pathname, searchParams } = new URL(text.replace(/(?<=\/)(?::\w+|ID)\b/g, '7'), 'http://localhost');
    const path = INDEXES.reduce((path, [root, index]) => (root.test(path) ? path + index : path), pathname);
    const route = (method ? [method] : ['GET', 'POST'])
      .flatMap((each) => router.match(each, path)[0].map(([[, matched]]) => matched))
      .findLast((matched) => matched.method !== 'ALL');
    if (!route) return 'no such route';
    const taken = operationOf(route.handler)?.query?.shape ?? {};
    return [...searchParams.keys()].filter((name) => !(name in taken)).join();
  };
  expect(await complaints([...inSpans, ...inAddresses], complain)).toEqual([]);
});

test('each link leads to a file, and its anchor to a heading there', async () => {
  const complain = ({ page, url }) => {
    const [path, anchor] = url.split('#');
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(target)) return 'no such file';
    return anchor && !pages.find((each) => each.path === target)?.anchors.includes(anchor) && 'no such heading';
  };
  expect(
    await complaints(
      links.filter(({ url }) => !/^https?:/.test(url)),
      complain,
    ),
  ).toEqual([]);
});

test("the README and the manual's index lead to every page", () => {
  const listed = links
    .filter(({ page }) => page.endsWith('README.md'))
    .map(({ page, url }) => join(dirname(page), url.split('#')[0]));
  expect(pages.map(({ path }) => path).filter((path) => !['README.md', ...listed].includes(path))).toEqual([]);
});
