import { z } from 'zod';
import type { BuildkiteSettings } from '../../config/settings/buildkite-settings.ts';
import { unlessRefused } from '../../lib/faults.ts';
import { BuildkiteHttp, type Call } from './http.ts';
import { buildPayload, pipelinePayload, type RemoteBuild, type RemotePipeline } from './payloads.ts';

const PAGE_SIZE = 100;
const MOST_PAGES = 5;

/** A build comes with all its jobs otherwise, and may have thousands. */
const NO_JOBS = { exclude_jobs: 'true' };

const clusterPayload = z.object({ id: z.string(), name: z.string() });

export type PipelineAddress = { organization: string; slug: string };

/** What we set on a pipeline, in the API's words. */
export interface PipelineFields {
  name: string;
  description: string;
  configuration: string;
  default_branch: string;
  visibility: 'public' | 'private';
  provider_settings: Record<string, string | boolean>;
  repository?: string | undefined;
  cluster_id?: string | undefined;
}

export interface BuildFields {
  commit: string;
  branch: string;
  message: string;
  env: Record<string, string>;
  meta_data: Record<string, string>;
}

export class Buildkite {
  readonly settings: BuildkiteSettings;
  readonly #http: BuildkiteHttp;

  constructor(settings: BuildkiteSettings) {
    this.settings = settings;
    this.#http = new BuildkiteHttp(settings);
  }

  async scopes(): Promise<string[]> {
    const call = { method: 'GET', path: '/access-token', scope: 'none' } as const;
    return (await this.#http.call(call, z.object({ scopes: z.array(z.string()) }))).scopes;
  }

  pipeline(address: PipelineAddress): Promise<RemotePipeline | undefined> {
    const request = this.#http.call({ method: 'GET', path: pathOf(address), scope: 'read_pipelines' }, pipelinePayload);
    return unlessRefused([404], request);
  }

  createPipeline({ organization, slug }: PipelineAddress, fields: PipelineFields): Promise<RemotePipeline> {
    const path = `/organizations/${organization}/pipelines`;
    return this.#http.call(
      { method: 'POST', path, body: { ...fields, slug }, scope: 'write_pipelines' },
      pipelinePayload,
    );
  }

  /** The slug goes along, as a new name would otherwise change it. */
  updatePipeline(address: PipelineAddress, fields: PipelineFields): Promise<RemotePipeline> {
    const body = { ...fields, slug: address.slug };
    return this.#http.call({ method: 'PATCH', path: pathOf(address), body, scope: 'write_pipelines' }, pipelinePayload);
  }

  /** `webhook` has GitHub tell the pipeline of pushes and pull requests. */
  async act(address: PipelineAddress, action: 'archive' | 'unarchive' | 'webhook'): Promise<void> {
    await this.#http.call(
      { method: 'POST', path: `${pathOf(address)}/${action}`, scope: 'write_pipelines' },
      z.unknown(),
    );
  }

  /** The organization's only cluster, or the one that it began with. Nothing if that cannot be told. */
  async defaultCluster(organization: string): Promise<string | undefined> {
    const request = this.#list(
      { path: `/organizations/${organization}/clusters`, scope: 'read_clusters' },
      clusterPayload,
    );
    const clusters = (await unlessRefused([403, 404], request)) ?? [];
    return clusters.find(({ name }) => clusters.length === 1 || /^default( cluster)?$/i.test(name))?.id;
  }

  createBuild(address: PipelineAddress, fields: BuildFields): Promise<RemoteBuild> {
    const body = { ...fields, ignore_pipeline_branch_filters: true };
    return this.#http.call(
      { method: 'POST', path: `${pathOf(address)}/builds`, body, scope: 'write_builds' },
      buildPayload,
    );
  }

  /** The first build with this meta-data. Its rebuilds have it too. */
  async buildWith(address: PipelineAddress, key: string, value: string): Promise<RemoteBuild | undefined> {
    const query = { ...NO_JOBS, [`meta_data[${key}]`]: value };
    const builds = await this.#list({ path: `${pathOf(address)}/builds`, query, scope: 'read_builds' }, buildPayload);
    return builds.filter(({ meta_data }) => meta_data[key] === value).sort((a, b) => a.number - b.number)[0];
  }

  /** For polling, so it gives way when the rate limit is near. */
  build(address: PipelineAddress, number: number): Promise<RemoteBuild | undefined> {
    const call = {
      path: `${pathOf(address)}/builds/${number}`,
      query: NO_JOBS,
      scope: 'read_builds',
      isBackground: true,
    };
    return unlessRefused([404], this.#http.call({ method: 'GET', ...call }, buildPayload));
  }

  /** For polling too. The builds of every pipeline in the organization, oldest first. */
  async buildsFinishedSince(organization: string, since: Date): Promise<RemoteBuild[]> {
    const query = { ...NO_JOBS, finished_from: since.toISOString() };
    const call = { path: `/organizations/${organization}/builds`, query, scope: 'read_builds', isBackground: true };
    return (await this.#list(call, buildPayload)).reverse();
  }

  /** The first 500, which leaves most of a minute's requests to other work. */
  async #list<Item>(call: Omit<Call, 'method'>, item: z.ZodType<Item>): Promise<Item[]> {
    const items: Item[] = [];
    for (let page = 1; page <= MOST_PAGES && items.length === (page - 1) * PAGE_SIZE; page++) {
      const query = { ...call.query, per_page: String(PAGE_SIZE), page: String(page) };
      items.push(...(await this.#http.call({ ...call, method: 'GET', query }, z.array(item))));
    }
    return items;
  }
}

function pathOf({ organization, slug }: PipelineAddress): string {
  return `/organizations/${organization}/pipelines/${encodeURIComponent(slug)}`;
}
