import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { type Interceptor, Interceptors, listen } from '../../../src/demo/listen.ts';
import type { Account, Build, Json, Pipeline } from './model.ts';
import { createBuild, createPipeline } from './resources.ts';
import { type Limits, restApi } from './rest.ts';

export type { Build, Pipeline };

export interface BuildkiteRequest {
  method: string;
  path: string;
  query: Record<string, string>;
  body: string;
}

export interface BuildkiteOptions {
  /** The first is the one in `settings`. */
  organizations?: [string, ...string[]];
  limits?: Limits;
}

export interface Ending {
  metaData?: Record<string, string>;
  /** How the webhook proves itself, or `lost`. */
  webhook?: 'token' | 'signature' | 'lost';
}

export interface BuildkiteStandIn {
  readonly settings: Record<`BUILDKITE_${'API_TOKEN' | 'API_URL' | 'ORG' | 'WEBHOOK_TOKEN'}`, string>;
  /** While this is unset or unreachable, webhooks are lost. */
  webhookUrl?: string | undefined;
  readonly account: Account;
  readonly requests: BuildkiteRequest[];
  /** Creates a pipeline as a person would. */
  addPipeline(fields: Json): Pipeline;
  /** Starts a build as a person, a pull request or a trigger step would. */
  addBuild(pipeline: Pipeline, fields: Json): Build;
  /** No job is really run: this says what became of a build. Returns the status that its webhook was answered with. */
  finish(build: Build, state: string, ending?: Ending): Promise<number>;
  intercept(interceptor: Interceptor<BuildkiteRequest>): () => void;
  close(): Promise<void>;
}

/** Starts a local Buildkite: the REST API for pipelines and builds, and webhooks. */
export async function startBuildkite(options: BuildkiteOptions = {}): Promise<BuildkiteStandIn> {
  const { organizations = ['acme'], limits = { organization: 200, user: 50 } } = options;
  const [main] = organizations;
  const webhookToken = randomBytes(16).toString('hex');
  const account: Account = {
    token: `bkua_${randomBytes(20).toString('hex')}`,
    scopes: ['read_builds', 'write_builds', 'read_pipelines', 'write_pipelines', 'read_clusters'],
    clusters: new Map(organizations.map((slug) => [slug, randomUUID()])),
    pipelines: [],
    builds: [],
  };
  const api = restApi(account, limits);
  const interceptors = new Interceptors<BuildkiteRequest>();
  const listener = await listen();
  const standIn: BuildkiteStandIn = {
    settings: {
      BUILDKITE_API_TOKEN: account.token,
      BUILDKITE_API_URL: `${listener.url}/v2`,
      BUILDKITE_ORG: main,
      BUILDKITE_WEBHOOK_TOKEN: webhookToken,
    },
    account,
    requests: [],
    addPipeline: (fields) => createPipeline(account, main, { cluster_id: account.clusters.get(main), ...fields }),
    addBuild: (pipeline, fields) => createBuild(account, pipeline, { source: 'ui', ...fields }),
    async finish(build, state, { metaData, webhook = 'token' } = {}) {
      const blocked = state === 'blocked';
      Object.assign(build, { state: blocked ? 'passed' : state, blocked, finished_at: new Date().toISOString() });
      Object.assign(build.meta_data, metaData);
      return webhook === 'lost' || !standIn.webhookUrl ? 0 : deliver(standIn.webhookUrl, webhookToken, webhook, build);
    },
    intercept: (interceptor) => interceptors.add(interceptor),
    close: listener.close,
  };
  listener.serve(async (request) => {
    const { pathname: path, searchParams } = new URL(request.url);
    const body = await request.clone().text();
    const summary = { method: request.method, path, query: Object.fromEntries(searchParams), body };
    standIn.requests.push(summary);
    return interceptors.run(summary, async () => api.fetch(request));
  });
  return standIn;
}

function deliver(
  url: string,
  token: string,
  proof: 'token' | 'signature',
  { pipeline, ...build }: Build,
): Promise<number> {
  const event = 'build.finished';
  const body = JSON.stringify({ event, build, pipeline });
  const timestamp = Math.floor(Date.now() / 1000);
  const signature = createHmac('sha256', token).update(`${timestamp}.${body}`).digest('hex');
  const headers = {
    'content-type': 'application/json',
    'x-buildkite-event': event,
    [`x-buildkite-${proof}`]: proof === 'token' ? token : `timestamp=${timestamp},signature=${signature}`,
  };
  return fetch(url, { method: 'POST', headers, body }).then(
    ({ status }) => status,
    () => 0,
  );
}
