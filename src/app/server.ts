import { once, setMaxListeners } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import type { Logger } from 'pino';
import { adminTokenPath, ensureAdminToken } from '../config/settings/admin-token.ts';
import { type Environment, localUrl, SettingsError } from '../config/settings/environment.ts';
import type { Settings } from '../config/settings/settings.ts';
import { Monitor } from '../features/health/monitor.ts';
import { VaultLoans } from '../features/secrets/loans.ts';
import type { Services } from '../features/server/services.ts';
import { messageOf } from '../lib/faults.ts';
import { atMost } from '../lib/timing.ts';
import { Buildkite } from '../services/buildkite/client.ts';
import { GitHubApp } from '../services/github/app.ts';
import { noSandbox, openSandbox, type Sandbox } from '../services/scripts/sandbox.ts';
import { Slack } from '../services/slack/client.ts';
import { Blobs } from '../services/storage/blobs.ts';
import { Vault } from '../services/vault/vault.ts';
import { openDatabase } from '../store/open.ts';
import { openQueue } from '../workers/queue.ts';
import { Worker } from '../workers/worker.ts';
import { Connections } from './connections.ts';
import { FirstRun } from './dashboard/setup/first-run.ts';
import { Sessions } from './dashboard/sign-in/sessions.ts';
import type { Status } from './http/health.ts';
import { createHttpServer } from './http/http-server.ts';
import { createRoutes } from './http/routes.ts';
import { createLog } from './log.ts';

const LAST_REQUESTS_MS = 3000;

const SET_UP_FIRST =
  'There is no GitHub App yet. The set-up link makes one and connects Slack, so you need to set their variables, ' +
  'which the next warnings name, only for apps that you make by hand.';

export interface ServerOptions {
  role?: Status['role'];
  log?: Logger;
  clock?: () => Date;
  /** What the settings were read from, beside the stored ones. With it, the server offers to set up what is missing. */
  environment?: Environment;
}

export interface RunningServer {
  /** Where it listens. */
  url: string;
  token: string;
  /** An address that opens the dashboard as the admin, once and within an hour. */
  signInLink(path?: string): Promise<string>;
  /** While there is no GitHub App, the address at which one is made. */
  setupLink: string | undefined;
  stop(): Promise<void>;
}

type Closer = () => Promise<void>;

export async function startServer(settings: Settings, options: ServerOptions = {}): Promise<RunningServer> {
  if (options.role && options.role !== 'all' && !settings.databaseUrl) {
    throw new SettingsError(
      `--role ${options.role} needs DATABASE_URL: only one process can open the embedded database.`,
    );
  }
  const closers: Closer[] = [];
  const stop = async (): Promise<void> => {
    for (const close of closers.splice(0).reverse()) await close();
  };
  try {
    return { ...(await start(settings, options, closers)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function start(
  settings: Settings,
  options: ServerOptions,
  closers: Closer[],
): Promise<Omit<RunningServer, 'stop'>> {
  const { role = 'all' } = options;
  const { sandbox, warning } = await chooseSandbox(settings, role);
  const warnings = [...settings.warnings, ...(warning ? [warning] : [])];
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const opened = await openServices({ ...settings, warnings }, options, closers);
  const services = { ...opened, sandbox, stopping: stopping.signal };
  const { log } = services;
  const token = settings.token ?? (await ensureAdminToken(settings.dataDir));
  const worker = role === 'app' ? undefined : new Worker(services);
  const monitor = new Monitor(services, role);
  closers.push(() => monitor.stop());
  const status: Status = { role, started: false, stopping: false, monitor, problems: () => worker?.problems ?? [] };

  const connections = new Connections(services, worker, options.environment);
  const firstRun = new FirstRun(connections);
  const routes = await createRoutes(services, status, token, firstRun);
  const http = createHttpServer(getRequestListener(routes.fetch, { overrideGlobalObjects: false }));
  closers.push(
    () => closeHttp(http),
    async () => stopping.abort(),
    () => drain(services, status, worker),
  );
  const url = await listen(http, settings, role, log);
  // With PORT=0, only now is it known where jobs can reach the server.
  if (url && !settings.hasPublicUrl) services.settings.url = url;
  if (role !== 'worker') connections.open();
  closers.push(async () => connections.close());
  await Promise.all([monitor.start(), worker?.start()]);
  status.started = true;

  const offersSetup = role !== 'worker' && connections.needsApp;
  if (offersSetup) log.warn(SET_UP_FIRST);
  for (const text of warnings) log.warn(text);
  if (!settings.token && role !== 'worker') log.info(`The API's token is in ${adminTokenPath(settings.dataDir)}.`);
  log.info({ role }, url ? `Expeditor is listening on ${url}` : 'Expeditor is working.');
  const setupLink = offersSetup ? `${services.settings.url}/setup?token=${firstRun.token}` : undefined;
  return { url, token, setupLink, signInLink: (path) => new Sessions(services, token).createLink(path) };
}

async function chooseSandbox(
  settings: Settings,
  role: Status['role'],
): Promise<{ sandbox: Sandbox; warning?: string }> {
  if (role === 'app' || settings.sandbox === 'off') return { sandbox: noSandbox };
  try {
    return { sandbox: await openSandbox(settings.privatePaths) };
  } catch (error) {
    if (settings.sandbox === 'required')
      throw new SettingsError(`EXPEDITOR_SANDBOX is required, but ${messageOf(error)}`);
    return { sandbox: noSandbox, warning: `Scripts run without a sandbox: ${messageOf(error)}` };
  }
}

async function openServices(
  settings: Settings,
  options: ServerOptions,
  closers: Closer[],
): Promise<Omit<Services, 'sandbox' | 'stopping'>> {
  const log = options.log ?? createLog(settings.logLevel);
  const onError = (error: Error): void => log.error(messageOf(error));
  const database = await openDatabase(settings, onError);
  closers.push(() => database.close());
  const queue = await openQueue(database, settings.redisUrl, onError);
  closers.push(() => queue.close());
  const vault = settings.vault && new Vault(settings.vault);
  vault?.login.keepAlive();
  closers.push(async () => vault?.login.close());
  const vaultLoans = vault && new VaultLoans(database, vault, log);
  await vaultLoans?.start();
  closers.push(async () => vaultLoans?.stop());
  return {
    settings,
    log,
    database,
    queue,
    blobs: new Blobs(settings.dataDir, settings.store.bucket),
    github: settings.github && new GitHubApp(settings.github),
    slack: settings.slack && new Slack(settings.slack),
    vault,
    vaultLoans,
    buildkite: settings.buildkite && new Buildkite(settings.buildkite),
    clock: options.clock ?? (() => new Date()),
  };
}

async function listen(http: Server, { host, port }: Settings, role: Status['role'], log: Logger): Promise<string> {
  try {
    await once(http.listen(port, host), 'listening');
    return localUrl(host, (http.address() as AddressInfo).port);
  } catch (error) {
    const problem = `Cannot listen on ${host}:${port}: ${messageOf(error)}. Choose another HOST or PORT.`;
    if (role !== 'worker') throw new SettingsError(problem);
    // A worker listens only for health checks, and several may share a machine.
    log.warn(problem);
    return '';
  }
}

/**
 * Requests are still answered meanwhile: a webhook is stored for whoever works next, a local job can publish what it has
 * built, and a load balancer learns from /readyz to look elsewhere.
 */
async function drain({ settings, log }: Services, status: Status, worker: Worker | undefined): Promise<void> {
  status.stopping = true;
  if (status.started) log.info('Expeditor is stopping.');
  await Promise.all([worker?.stop(), status.started && setTimeout(settings.stopDelayMs)]);
}

async function closeHttp(http: Server): Promise<void> {
  await atMost(LAST_REQUESTS_MS, new Promise((resolve) => http.close(resolve)));
  http.closeAllConnections();
}
