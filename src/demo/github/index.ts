import { generateKeyPair, randomBytes } from 'node:crypto';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { type Interceptor, listen } from '../listen.ts';
import { createBareRepository, type InitialContent } from './git/create.ts';
import { addToInstallation } from './installations.ts';
import { findRepository, type HostedRepository, type Permissions, parseFullName, type Site } from './model.ts';
import { Repository } from './repository.ts';
import { APP_EVENTS } from './resources/repositories.ts';
import { createServer, type Exchange, type RequestSummary, type Routes } from './server.ts';
import { type Role, setUser } from './users.ts';
import { type Delivery, Webhooks } from './webhooks.ts';

export type { Files } from './git/write-commits.ts';
export type { Repository };

export interface GitHubOptions {
  /** Where the repositories are kept. The caller removes it. */
  directory: string;
  /** What the App may do. */
  permissions?: Permissions;
  /** The start of every `html_url`. It is never contacted. */
  webUrl?: string;
  /** The App's, which are otherwise made anew. */
  keys?: AppKeys;
}

export interface AppKeys {
  publicKey: string;
  privateKey: string;
}

export interface RepositoryOptions extends InitialContent {
  fullName: string;
  /** True by default, so that a client which forgets its token fails. */
  private?: boolean;
  /** With `false`, the App is not installed on it until somebody does that on the App's page. */
  installed?: boolean;
}

export interface GitHubStandIn {
  readonly settings: Record<
    'APP_ID' | 'PRIVATE_KEY' | 'WEBHOOK_SECRET' | `GITHUB_${'API_URL' | 'CLIENT_ID' | 'CLIENT_SECRET'}`,
    string
  >;
  readonly site: Site;
  readonly routes: Routes;
  /** Where a sign-in may return to. */
  readonly callbackUrls: string[];
  /** While this is unset or unreachable, deliveries fail and are not tried again. */
  webhookUrl?: string;
  readonly requests: Exchange[];
  readonly deliveries: Delivery[];
  /** Creates a repository and installs the App on it. */
  createRepository(options: RepositoryOptions): Promise<Repository>;
  /** Somebody who can sign in, with their role in each repository by its full name. It replaces their earlier roles. */
  setUser(login: string, roles?: Record<string, Role>): void;
  deliver(event: string, payload: object): Promise<{ status: number }>;
  intercept(interceptor: Interceptor<RequestSummary>): () => void;
  /** Waits for the webhooks of the pushes that have arrived over HTTP so far. */
  settled(): Promise<void>;
  close(): Promise<void>;
}

const APP_ID = 1001;
/** The same as app.yml asks for, so that whatever passes here needs no more than that. */
export const DEFAULT_PERMISSIONS: Permissions = {
  actions: 'write',
  checks: 'write',
  contents: 'write',
  issues: 'write',
  members: 'read',
  merge_queues: 'read',
  metadata: 'read',
  pull_requests: 'write',
};

/** Starts a local GitHub with one App: REST, git over HTTP and signed webhooks. */
export async function startGitHub(options: GitHubOptions): Promise<GitHubStandIn> {
  const { publicKey, privateKey } = options.keys ?? (await generateAppKeys());
  const secret = randomBytes(20).toString('hex');
  const webhooks = new Webhooks(secret);
  const directory = resolve(options.directory);
  const listener = await listen();
  let lastId = 5000;
  const site: Site = {
    apiUrl: listener.url,
    webUrl: options.webUrl ?? listener.url,
    directory,
    app: {
      id: APP_ID,
      slug: 'expeditor',
      publicKey,
      privateKey,
      events: APP_EVENTS,
      client: { id: `Iv23${randomBytes(8).toString('hex')}`, secret: randomBytes(20).toString('hex') },
      callbackUrls: [],
      // GitHub gives every App this permission.
      permissions: { metadata: 'read', ...(options.permissions ?? DEFAULT_PERMISSIONS) },
    },
    installations: [],
    repositories: [],
    tokens: [],
    users: new Map(),
    webhooks,
    nextId: () => ++lastId,
  };
  const server = createServer(site);
  listener.serve(server.handle);

  return {
    settings: {
      APP_ID: String(APP_ID),
      PRIVATE_KEY: privateKey,
      WEBHOOK_SECRET: secret,
      GITHUB_API_URL: listener.url,
      GITHUB_CLIENT_ID: site.app.client.id,
      GITHUB_CLIENT_SECRET: site.app.client.secret,
    },
    site,
    routes: server.routes,
    callbackUrls: site.app.callbackUrls,
    get webhookUrl(): string | undefined {
      return webhooks.url;
    },
    set webhookUrl(url: string | undefined) {
      webhooks.url = url;
    },
    requests: server.requests,
    deliveries: webhooks.deliveries,
    createRepository: async (repository) => new Repository(site, await hostRepository(site, repository)),
    setUser: (login, roles = {}) => setUser(site, login, roles),
    deliver: (event, payload) => webhooks.deliver(event, payload),
    intercept: server.intercept,
    settled: server.settled,
    close: () => listener.close().then(server.settled),
  };
}

export function generateAppKeys(): Promise<AppKeys> {
  return promisify(generateKeyPair)('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  });
}

export async function hostRepository(site: Site, options: RepositoryOptions): Promise<HostedRepository> {
  const { fullName, private: isPrivate = true } = options;
  const { owner, name } = parseFullName(fullName);
  if (findRepository(site, fullName)) throw new Error(`${fullName} already exists`);

  const id = site.nextId();
  const named = join(site.directory, 'repositories', owner, `${name}.git`);
  // A repository that was renamed keeps its directory, and its old name can be taken again.
  const gitDir = site.repositories.some((other) => other.gitDir === named) ? `${named}.${id}` : named;
  const defaultBranch = await createBareRepository(gitDir, options);
  const identity = { id, owner, name, fullName, isPrivate, createdAt: new Date() };
  const hosted: HostedRepository = {
    ...identity,
    gitDir,
    defaultBranch,
    protections: new Map(),
    verified: new Set(),
    pullRequests: new Map(),
    reserved: new Set(),
    issues: [],
    comments: [],
    labels: [],
    checkRuns: [],
    workflowRuns: [],
    releases: [],
  };
  site.repositories.push(hosted);
  if (options.installed !== false) await addToInstallation(site, hosted);
  return hosted;
}
