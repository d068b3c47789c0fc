import { spawn } from 'node:child_process';
import { existsSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { readServices } from '../../src/pipelines/supervision/read.ts';
import { servicesSchema } from '../../src/pipelines/supervision/schema.ts';
import { withServices } from '../../src/pipelines/supervision/with-services.ts';
import { Masker } from '../../src/services/masker.ts';
import { noSandbox, openSandbox } from '../../src/services/scripts/sandbox.ts';
import {
  eventually,
  execute,
  findProgram,
  freePort,
  isAlive,
  loopbackOnly,
  startProgram,
  temporaryDirectory,
} from '../support/system.ts';
import { executable } from '../support/world.ts';

let directory = '';
beforeEach(() => {
  directory = realpathSync(temporaryDirectory());
});
afterEach(() => rmSync(directory, { recursive: true }));

const read = (name) => readFileSync(join(directory, name), 'utf8');
const place = (more = {}) => ({
  sandbox: noSandbox,
  view: { directory, readable: [process.execPath], writable: [directory] },
  environment: {},
  stateDirectory: join(directory, 'state'),
  signal: new AbortController().signal,
  ...more,
});

/** Notes its start and its stop in `order`. */
const noting = (name, command = 'sleep 600') =>
  `trap 'echo -${name} >> order; exit' TERM; echo +${name} >> order; ${command} & wait`;
/** Answers 503 to its first request. */
const server = (port) =>
  `${process.execPath} -e 'let n = 0; require("http").createServer((_, r) => r.writeHead(n++ ? 200 : 503).end()).listen(${port}, "127.0.0.1")'`;

async function three() {
  const [port, web] = [await freePort(), await freePort()];
  const services = {
    web: { command: noting('web', server(web)), depends_on: ['db'], ready: { http: `http://127.0.0.1:${web}/` } },
    db: { command: noting('db', server(port)), ready: { port } },
    clock: { command: ['printenv WORD', noting('clock')], env: { WORD: "it's a-secret" } },
  };
  return { services, url: services.web.ready.http };
}

test.each([
  [{ a: { command: 'x', depends_on: 'b' }, b: { command: 'x', depends_on: 'a' } }, 'form a cycle: a -> b -> a'],
  [{ a: { command: 'x', depends_on: 'c' } }, 'have no "c", which a depends on'],
  [{ a: { command: 'x', ready: { http: 'http://example.com/' } } }, 'on this machine'],
  [{ a: { command: 'x', ready: { port: 70_000 } } }, 'must be a port'],
  [{ '../a': 'x' }, 'must be a name'],
  [[{ name: 'a', command: 'x' }, { a: 'y' }], 'must name each service once'],
])('%j is refused', (services, message) => {
  const bytes = Buffer.from(JSON.stringify({ expeditor: { services } }));
  expect(() => readServices('p.yml', bytes, {})).toThrow(new RegExp(`p.yml:1.*${message}`, 's'));
});

test.for(['off', 'on'])(
  'with the sandbox %s, they start in order and stop in reverse, though the work fails',
  async (mode, { skip }) => {
    if (mode === 'on' && !findProgram('bwrap')) skip();
    const sandbox = mode === 'on' ? await openSandbox([]) : noSandbox;
    const { services, url } = await three();
    const masker = new Masker();
    masker.add('a-secret');
    let pids = [];
    const work = async () => {
      await eventually(() => expect(read('order')).toContain('+clock'));
      pids = Object.keys(services).map((name) => Number(read(`state/${name}.pid`)));
      for (const pid of pids) process.kill(-pid, 0);
      throw new Error(`The work saw ${(await fetch(url)).status}`);
    };
    await expect(withServices(servicesSchema.parse(services), place({ sandbox, masker }), work)).rejects.toThrow(
      'The work saw 200',
    );
    expect(read('order')).toBe('+db\n+web\n+clock\n-clock\n-web\n-db\n');
    expect(read('state/clock.log')).toMatch(/^Starting clock.\nit's \[masked\]\n/);
    expect([pids.filter(isAlive), existsSync(join(directory, 'state/db.pid'))]).toEqual([[], false]);
  },
);

test('one that exits, is never ready or finds its port taken fails by name, and the others stop', async () => {
  const port = await freePort();
  const run = (services) => withServices(servicesSchema.parse(services), place(), async () => 'ran');
  const exits = { command: 'echo no disk; exit 3', ready: { port } };
  await expect(run({ first: noting('first'), db: exits })).rejects.toThrow(
    /^The service db exited with status 3 .*\nStarting db.\nno disk$/,
  );
  expect(read('order')).toBe('+first\n-first\n');
  await expect(run({ db: { command: 'sleep 600', ready: { port, timeout: 1 } } })).rejects.toThrow(
    `not ready at port ${port} within 1s`,
  );
  const listens = { command: server(port), ready: { port } };
  await expect(run({ a: listens, b: listens })).rejects.toThrow(`The service b cannot start: port ${port} is in use`);
});

test('they do not outlive a build that is killed, even if they leave their group', async () => {
  const command = 'setsid sleep 600 & echo $! > strayed; wait';
  const build = `import { withServices } from '${resolve('build/pipelines/supervision/with-services.js')}';
    import { noSandbox } from '${resolve('build/services/scripts/sandbox.js')}';
    const place = { ...${JSON.stringify(place())}, sandbox: noSandbox, signal: new AbortController().signal };
    await withServices(${JSON.stringify(servicesSchema.parse({ db: command }))}, place, () => new Promise(() => console.log('working')));`;
  const running = await startProgram(process.execPath, ['--input-type=module', '-e', build], { ready: /working/ });
  const pids = [Number(read('state/db.pid')), Number(await eventually(() => read('strayed')))];
  expect(pids.filter(isAlive)).toEqual(pids);
  await running.stop('SIGKILL');
  await eventually(() => expect(pids.filter(isAlive)).toEqual([]));
});

test('by hand, they run until they are stopped or killed, and a stale pid file harms nobody', async () => {
  const { services, url } = await three();
  writeFileSync(join(directory, 'p.yml'), JSON.stringify({ expeditor: { services } }));
  const run = async (verb) => {
    const args = [loopbackOnly, executable, 'services', verb, 'p.yml', '--json'];
    const { status, stdout, stderr } = await execute(process.execPath, args, { cwd: directory });
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout).items;
  };
  const stranger = spawn('sleep', ['600'], { detached: true, stdio: 'ignore' });
  try {
    const started = await run('start');
    expect(started.map(({ name, state }) => `${name} ${state}`)).toEqual([
      'db running',
      'web running',
      'clock running',
    ]);
    expect((await fetch(url)).status).toBe(200);
    expect(await run('start')).toEqual(started);
    expect(await run('status')).toEqual(started);
    expect((await run('stop')).map(({ state }) => state)).toEqual(['stopped', 'stopped', 'stopped']);
    expect(read('order')).toBe('+db\n+web\n+clock\n-clock\n-web\n-db\n');

    const again = await run('start');
    process.kill(-again[2].pid, 'SIGKILL');
    writeFileSync(again[2].log.replace(/log$/, 'pid'), String(stranger.pid));
    await run('kill');
    expect([...again.map(({ pid }) => pid), stranger.pid].filter(isAlive)).toEqual([stranger.pid]);
    expect(read('order')).toMatch(/-db\n\+db\n\+web\n\+clock\n$/);
  } finally {
    stranger.kill();
    await run('kill');
  }
});
