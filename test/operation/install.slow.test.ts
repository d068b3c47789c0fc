// The ways in which people get Expeditor, each from a copy of the checkout that has nothing installed.
import { chownSync, cpSync, existsSync, lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { unprivilegedUser } from '../support/backends.ts';
import { execute, freePort, loopbackOnly, startProgram, temporaryDirectory } from '../support/system.ts';

const root = temporaryDirectory();
const source = join(root, 'source');

/** Without what `npm run` adds, so that nothing of this checkout's installation can help. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local)|INIT_CWD|NODE_ENV|VITEST)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(':')
    .filter((directory) => !directory.includes('node_modules'))
    .join(':'),
  npm_config_prefer_offline: 'true',
};

async function sh(cwd, command) {
  mkdirSync(cwd, { recursive: true });
  const { status, stdout, stderr } = await execute('sh', ['-ec', command], { cwd, env });
  expect(status, `${command}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

beforeAll(async () => {
  const files = (await sh('.', 'git ls-files -z --cached --others --exclude-standard')).split('\0').filter(existsSync);
  for (const file of files) cpSync(file, join(source, file));
  await sh(
    source,
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.test commit -qm Copy',
  );
});

afterAll(() => rmSync(root, { recursive: true }));

async function installAndTour(name, specifier) {
  const directory = join(root, name);
  await sh(directory, `echo '{}' > package.json && npm install ${specifier}`);
  expect(await sh(directory, `NODE_OPTIONS=${loopbackOnly} node_modules/.bin/expeditor demo --once`)).toContain(
    'stable 1.3.0',
  );
}

test('on a fresh clone, npm run demo installs what it needs; and the package made there works elsewhere', async () => {
  const clone = join(root, 'clone');
  await sh(root, 'git clone -q source clone');
  expect(await sh(clone, 'npm run demo -- --once')).toContain('stable 1.3.0');
  expect(await sh(clone, 'git status --porcelain')).toBe('');
  const tarball = (await sh(clone, 'npm pack --silent')).trim().split('\n').at(-1);
  await installAndTour('from-tarball', join(clone, tarball));
});

test('one command installs it globally from a git URL, and it then releases and serves', async () => {
  const [prefix, project] = [join(root, 'prefix'), join(root, 'project')];
  await sh(root, `npm install --global --prefix ${prefix} git+file://${source}`);
  expect(lstatSync(join(prefix, 'lib/node_modules/expeditor')).isDirectory()).toBe(true);
  const printed = await sh(
    project,
    `export PATH=${prefix}/bin:$PATH NODE_OPTIONS=${loopbackOnly}
    commit() { git add -A && git -c user.name=test -c user.email=test@example.test commit -qm "$1"; }
    expeditor --help
    git init -q --initial-branch=main && echo 1.0.0 > VERSION && expeditor init && expeditor validate
    commit 'Set up' && git tag 1.0.0
    touch fix && commit 'Fix a bug (#2)' && expeditor release --no-push --json`,
  );
  expect(printed).toMatch(/^Usage: expeditor.*"version":"1\.0\.1"/s);

  const settings = { PATH: env.PATH, PORT: '0', NODE_OPTIONS: loopbackOnly, EXPEDITOR_PROGRESS_SECONDS: '0.05' };
  const options = { cwd: project, env: settings, ready: /listening on/ };
  const server = await startProgram(join(prefix, 'bin/expeditor'), ['serve'], options);
  expect(await server.stop()).toBe(0);
  expect(server.output).toMatch(/^\{.*"msg":"(Starting the server|Creating the database) \(\d+s\)"\}$/m);
});

test("the Dockerfile's build and start commands give a running server, without root", async () => {
  const instructions = readFileSync('Dockerfile', 'utf8').replaceAll('\\\n', '').split('\n');
  const all = (keyword) =>
    instructions.filter((line) => line.startsWith(`${keyword} `)).map((line) => line.slice(keyword.length + 1));
  const [build, image, data] = ['build', 'image', 'data'].map((name) => join(root, name));
  for (const directory of [build, image, data]) mkdirSync(directory);
  for (const copy of all('COPY')) {
    if (copy.startsWith('--from')) continue;
    const paths = copy.split(' ');
    await sh(source, `cp -R ${paths.slice(0, -1).join(' ')} ${join(build, paths.at(-1))}`);
  }
  for (const command of all('RUN').filter((line) => line.startsWith('npm'))) await sh(build, command);
  for (const copy of all('COPY').filter((line) => line.startsWith('--from'))) {
    const paths = copy.replaceAll('/build/', '').split(' ').slice(1);
    mkdirSync(join(image, paths.at(-1), paths.at(-1).endsWith('/') ? '' : '..'), { recursive: true });
    await sh(build, `cp -R ${paths.slice(0, -1).join(' ')} ${join(image, paths.at(-1))}`);
  }
  expect(existsSync(join(image, 'node_modules/typescript'))).toBe(false);

  expect(all('USER')).toEqual(['node']);
  const user = unprivilegedUser();
  if (user) for (const directory of [root, data]) chownSync(directory, user.uid, user.gid);
  const guard = join(image, 'loopback-only.mjs');
  writeFileSync(guard, readFileSync('test/support/loopback-only.js'));
  const port = await freePort();
  const [program, ...args] = [...JSON.parse(all('ENTRYPOINT')[0]), ...JSON.parse(all('CMD')[0])].map((word) =>
    word.replace('/app/', `${image}/`),
  );
  const settings = { PATH: env.PATH, PORT: String(port), EXPEDITOR_DATA_DIR: data, NODE_OPTIONS: `--import=${guard}` };
  const server = await startProgram(program, args, { ...user, cwd: image, env: settings, ready: /listening on/ });
  const health = await execute('node', JSON.parse(/CMD (.*)/.exec(all('HEALTHCHECK')[0])[1]).slice(1), {
    env: settings,
  });
  expect([health.status, await server.stop()]).toEqual([0, 0]);
});
