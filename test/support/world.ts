import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect } from 'vitest';
import { startGitHub } from '../stand-ins/github/index.ts';
import { startSlack } from '../stand-ins/slack.ts';
import { chosenBackends, isAvailable, startPostgres, startRedis } from './backends.ts';
import { copyEmptyDatabase } from './empty-database.ts';
import { openApiViolations } from './openapi.ts';
import { Description } from './own-api.ts';
import { startRelay } from './relay.ts';
import { releaseFiles } from './repositories.ts';
import { eventually, execute, loopbackOnly, startProgram, temporaryDirectory } from './system.ts';

export const executable = resolve('dist/main.js');

const optimisingLater = `--import=${resolve('test/support/optimise-later.js')}`;

const TOKEN = 'the-admin-token';

/** The built server as a process of its own, between the stand-ins, on real back ends. */
export class World {
  url = '';
  relays = {};
  #repositories = 0;
  #description;
  #program;
  #closers = [];
  #interceptors = [];

  /** With `relayed`, the server reaches Redis and PostgreSQL through `relays`, which can strand its connections. */
  async open({
    backends = chosenBackends,
    relayed = false,
    settings = {},
    webUrl = 'https://github.test',
    slack = {},
  } = {}) {
    this.directory = temporaryDirectory();
    this.dataDir = join(this.directory, 'data');
    this.github = await startGitHub({ directory: join(this.directory, 'github'), webUrl });
    this.slack = await startSlack(slack);
    this.redis = backends.includes('redis') ? await startRedis() : undefined;
    this.postgres = backends.includes('postgres') ? await startPostgres() : undefined;
    if (!this.postgres) copyEmptyDatabase(this.dataDir);
    const services = [this.github, this.slack, this.redis, this.postgres].filter(Boolean);
    this.#closers.push(...services.map((service) => service.close));
    // Many tests watch a script through files outside its checkout, which a sandbox would forbid.
    const own = { PORT: '0', EXPEDITOR_DATA_DIR: this.dataDir, EXPEDITOR_TOKEN: TOKEN, EXPEDITOR_SANDBOX: 'off' };
    this.settings = Object.assign({}, ...services.map((service) => service.settings), own, settings);
    for (const [name, setting] of relayed ? Object.entries({ redis: 'REDIS_URL', postgres: 'DATABASE_URL' }) : []) {
      if (!this[name]) continue;
      this.relays[name] = await startRelay(this.settings[setting]);
      this.settings[setting] = this.relays[name].url;
      this.#closers.push(this.relays[name].close);
    }
  }

  async close() {
    for (const close of this.#closers.reverse()) await close();
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 3 });
  }

  /** Starts a server process. Unless it is a worker, the stand-ins and `api` turn to it. */
  async serve({ role = 'all', settings = {}, program = executable } = {}) {
    // Another program has another API.
    if (program !== this.#program) this.#description = undefined;
    this.#program = program;
    const env = { PATH: process.env.PATH, ...this.settings, ...settings };
    const args = [loopbackOnly, optimisingLater, program, 'serve', '--role', role];
    const server = await startProgram(process.execPath, args, {
      cwd: this.directory,
      env,
      ready: /listening on http.*\n/,
    });
    server.url = /listening on (http[^"]+)/.exec(server.output)[1];
    this.#closers.push(() => server.stop('SIGKILL'));
    if (role !== 'worker') this.turnTo(server);
    return server;
  }

  turnTo(server) {
    this.server = server;
    this.url = server.url;
    this.github.webhookUrl = `${this.url}/api/github/webhooks`;
    this.github.callbackUrls.push(`${this.url}/sign-in/github/callback`);
    this.slack.eventsUrl = `${this.url}/slack/events`;
  }

  api(path, body?) {
    return this.send(`/api/v1${path}`, body === undefined ? {} : { method: 'POST', body: JSON.stringify(body) });
  }

  /** A request as the admin. Its reply must fit the server's own OpenAPI description. */
  async send(path, init = {}) {
    const description = await this.description();
    const url = this.url + path;
    const response = await fetch(url, { headers: { authorization: `Bearer ${TOKEN}` }, redirect: 'manual', ...init });
    const isJson = response.headers.get('content-type')?.includes('json');
    const body = await (isJson ? response.json() : response.text());
    expect(description.violations(init.method ?? 'GET', url, response, body)).toEqual([]);
    return { status: response.status, body };
  }

  async description() {
    this.#description ??= new Description(await (await fetch(`${this.url}/openapi.json`)).text());
    return this.#description;
  }

  cli(args, settings = {}) {
    const env = { PATH: process.env.PATH, EXPEDITOR_URL: this.url, EXPEDITOR_TOKEN: TOKEN, ...settings };
    return execute(process.execPath, [loopbackOnly, executable, ...args], { cwd: this.directory, env });
  }

  /** Intercepts a stand-in's requests until the test ends, or until the returned function is called. */
  intercept(standIn, interceptor) {
    const remove = standIn.intercept(interceptor);
    this.#interceptors.push(remove);
    return remove;
  }

  removeInterceptors() {
    for (const remove of this.#interceptors.splice(0)) remove();
  }

  /** A new repository with the usual files under `files`, once the server has found it. */
  async project(files = {}, options = {}) {
    const repository = await this.repository({ ...releaseFiles, ...files }, options);
    await this.found(`${repository.fullName}:${repository.defaultBranch}`);
    return repository;
  }

  /** Each has an owner of its own, so that installing it does not make the server look at all the others. */
  repository(files, options = {}) {
    return this.github.createRepository({ fullName: `acme${++this.#repositories}/agent`, files, ...options });
  }

  /** Takes the App off every repository so far. */
  async uninstall() {
    for (const { owner } of this.github.site.installations) await this.github.uninstall(owner);
  }

  found(id, expected = {}) {
    return eventually(async () => {
      const { body } = await this.api(`/projects/${id}`);
      expect(body).toMatchObject({ id, state: 'active', ...expected });
      return body;
    });
  }

  /** The project's runs, oldest first, once there are `count` and all have stopped. */
  runs(project, count = 1) {
    return eventually(async () => {
      const { items } = (await this.api(`/runs?limit=200&project=${project.fullName ?? project}`)).body;
      expect(items.filter(({ state }) => state !== 'queued' && state !== 'running')).toHaveLength(count);
      expect(items).toHaveLength(count);
      return items.reverse();
    });
  }

  /** Waits until the newest workload whose id starts with `prefix` has been dealt with. */
  async dealtWith(prefix) {
    // Other projects may hear of it too, so only the one that its id names counts.
    const isHome = ({ project }) => prefix.includes(`:${project}:`);
    const [, home = ''] = /:([^:]+\/[^:]+:[^:]+):/.exec(prefix) ?? [];
    const findIn = async (path) =>
      (await this.api(path)).body.items.filter(isHome).find(({ id }) => id.startsWith(prefix));
    const workload = await eventually(async () => {
      // The whole list takes much longer to make and check, but a branch with no config cannot be named as a project.
      const found = (await findIn(`/workloads?project=${encodeURIComponent(home)}`)) ?? (await findIn('/workloads'));
      expect(found?.outcome).toBeTypeOf('string');
      return found;
    });
    const runs = await eventually(async () => {
      const items = (await this.api(`/runs?workload=${encodeURIComponent(workload.id)}`)).body.items.filter(isHome);
      expect(items.filter(({ state }) => state === 'queued' || state === 'running')).toEqual([]);
      return items.reverse();
    });
    return { outcome: workload.outcome, runs };
  }

  handled(repository, { payload, number }) {
    const { base } = payload.pull_request.stack ?? payload.pull_request;
    return this.dealtWith(`pull_request_merged:${repository.fullName}:${base.ref}:${number}:`);
  }

  /** Merges a pull request and returns its first run once that has stopped. */
  async merge(repository, options = {}) {
    const merged = await repository.merge({ title: 'Change something', ...options });
    return (await this.handled(repository, merged)).runs[0];
  }

  async promote(project, promotable, force = false) {
    const { status, body } = await this.api('/promotions', { project: project.fullName ?? project, promotable, force });
    expect(status, JSON.stringify(body)).toBe(202);
    return (await this.dealtWith(body.workload)).runs[0];
  }

  async retry({ id }) {
    expect((await this.api(`/runs/${id}/retry`, {})).status).toBe(202);
    return eventually(async () => {
      const { body } = await this.api(`/runs/${id}`);
      expect(['queued', 'running']).not.toContain(body.state);
      return body;
    });
  }

  async log({ id }) {
    return (await this.api(`/runs/${id}/log`)).body;
  }
}

/** A suite with one world. All that the server asks of GitHub in it must fit GitHub's OpenAPI description. */
export function describeWorld(name, options, define) {
  const world = new World();
  describe.skipIf(!(options.backends ?? chosenBackends).every(isAvailable))(name, () => {
    beforeAll(async () => {
      await world.open(options);
      if (options.serve !== false) await world.serve();
    });
    afterEach(() => {
      world.removeInterceptors();
      expect(openApiViolations(world.github.requests.splice(0))).toEqual([]);
    });
    afterAll(() => world.close());
    define(world);
  });
}

/** A suite whose server catches up all the time. Its rounds would otherwise read the repositories of every earlier test. */
export function describeCatchingUp(name, seconds, define) {
  describeWorld(name, { settings: { EXPEDITOR_CATCH_UP_SECONDS: String(seconds) } }, (world) => {
    afterEach(() => world.uninstall());
    define(world);
  });
}
