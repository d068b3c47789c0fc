import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { loopbackOnly } from '../support/system.ts';

export const SETUPS = {
  embedded: { backends: ['embedded'], roles: { server: 'all' } },
  split: { backends: ['postgres', 'redis'], roles: { app: 'app', first: 'worker', second: 'worker' } },
};

/** The server's processes. They run from a copy of the build, which a test may patch and a new build cannot disturb. */
export class Fleet {
  /** The processes that ended without being killed. */
  crashes = [];
  #world;
  #roles;
  #running = new Map();

  constructor(world, roles, patch?) {
    this.#world = world;
    this.#roles = roles;
    this.names = Object.keys(roles);
    this.workers = this.names.filter((name) => roles[name] !== 'app');
    this.executable = copyBuild(join(world.directory, 'build'), patch);
    mkdirSync(join(world.directory, 'logs'));
  }

  /** Returns once the process is ready, or has ended. */
  start(name) {
    const [world, role] = [this.#world, this.#roles[name]];
    const dataDir = role === 'all' ? world.dataDir : join(world.directory, name);
    const child = spawn(process.execPath, [loopbackOnly, this.executable, 'serve', '--role', role], {
      cwd: world.directory,
      env: { PATH: process.env.PATH, ...world.settings, EXPEDITOR_DATA_DIR: dataDir },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let lastLine = '';
    const exited = once(child, 'exit').then(([status]) => {
      if (!child.killed) this.crashes.push(`The process "${name}" ended by itself, with status ${status}: ${lastLine}`);
    });
    this.#running.set(name, { child, exited });
    const ready = new Promise((done) => {
      createInterface(child.stderr).on('line', (line) => {
        lastLine = line;
        appendFileSync(join(world.directory, 'logs', `${name}.log`), `${line}\n`);
        const url = /listening on (http[^"]+)/.exec(line)?.[1];
        if (url && role !== 'worker' && !child.killed) world.turnTo({ url });
        if (url) done(undefined);
      });
    });
    return Promise.race([ready, exited]);
  }

  async kill(name) {
    const { child, exited } = this.#running.get(name);
    if (this.#roles[name] !== 'worker') {
      // Its port is free for anybody now, so nothing more may be sent there.
      this.#world.url = '';
      this.#world.github.webhookUrl = undefined;
      this.#world.slack.eventsUrl = undefined;
    }
    child.kill('SIGKILL');
    await exited;
  }

  close() {
    return Promise.all([...this.#running.keys()].map((name) => this.kill(name)));
  }
}

function copyBuild(directory, patch) {
  for (const path of ['dist', 'package.json', 'app.yml', 'public', 'src/store/migrations']) {
    cpSync(path, join(directory, path), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(directory, 'node_modules'));
  if (patch) {
    const chunks = readdirSync(join(directory, 'dist'))
      .filter((name) => name.endsWith('.cjs'))
      .map((name) => join(directory, 'dist', name));
    const holders = chunks.filter((path) => readFileSync(path, 'utf8').includes(patch.from));
    if (holders.length !== 1) throw new Error(`${holders.length} files have "${patch.from}". Update the patch.`);
    writeFileSync(holders[0], readFileSync(holders[0], 'utf8').replace(patch.from, patch.to));
    // V8 takes saved code for any source of the same length.
    for (const name of readdirSync(join(directory, 'dist')))
      if (name.startsWith(`${basename(holders[0])}.`)) rmSync(join(directory, 'dist', name));
  }
  return join(directory, 'dist/main.js');
}
