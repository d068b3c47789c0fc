import { randomUUID } from 'node:crypto';
import { parseDocument } from 'yaml';
import { z } from 'zod';
import { type Account, type Build, invalid, type Json, type Pipeline, Refusal } from './model.ts';

const WEB_URL = 'https://buildkite.test';
const LARGEST_PAGE = 100;

const texts = z.record(z.string(), z.string());

const pipelineFields = z.looseObject({
  name: z.string().min(1),
  repository: z.string().min(1),
  cluster_id: z.string(),
  configuration: z.string().refine((text) => parseDocument(text).has('steps'), 'must be YAML with steps'),
  slug: z
    .string()
    .max(100)
    .regex(/^[a-zA-Z0-9][a-zA-Z0-9-]*$/)
    .optional(),
  visibility: z.enum(['public', 'private']).optional(),
});

const buildFields = z.looseObject({
  commit: z.string().min(1),
  branch: z.string().min(1),
  env: texts.default({}),
  meta_data: texts.default({}),
});

export function createPipeline(account: Account, organization: string, body: unknown): Pipeline {
  const fields = check(pipelineFields, body);
  if (fields.cluster_id !== account.clusters.get(organization)) throw invalid('cluster_id', 'Cluster not found');
  if (account.needsTeams && !fields.teams)
    throw invalid('teams', 'Please ensure at least one team is added to this pipeline');
  if (account.pipelines.some((other) => other.organization === organization && other.name === fields.name))
    throw invalid('name', 'has already been taken');
  const pipeline = { ...fields, id: randomUUID(), organization, slug: '', archived_at: null };
  pipeline.slug = freeSlug(account, pipeline, fields.slug ?? slugOf(fields.name));
  account.pipelines.push(pipeline);
  return pipeline;
}

/** A new name brings a new slug, unless one is given. */
export function updatePipeline(account: Account, pipeline: Pipeline, body: unknown): Pipeline {
  const { name = pipeline.name, ...fields } = check(pipelineFields.partial(), body);
  if (pipeline.archived_at) throw new Refusal(422, 'Pipeline is archived');
  const slug = freeSlug(account, pipeline, fields.slug ?? (name === pipeline.name ? pipeline.slug : slugOf(name)));
  return Object.assign(pipeline, fields, { name, slug });
}

export function createBuild(account: Account, pipeline: Pipeline, body: unknown): Build {
  const fields = check(buildFields, body);
  if (pipeline.archived_at) throw new Refusal(422, 'Builds cannot be created for an archived pipeline');
  const number = account.builds.filter((build) => build.pipeline === pipeline).length + 1;
  const build: Build = {
    source: 'api',
    pull_request: null,
    rebuilt_from: null,
    ...fields,
    ...{ id: randomUUID(), number, state: 'scheduled', blocked: false, finished_at: null, pipeline },
    web_url: `${WEB_URL}/${pipeline.organization}/${pipeline.slug}/builds/${number}`,
    created_at: new Date().toISOString(),
  };
  account.builds.push(build);
  return build;
}

/** Newest first, filtered and paged by a request's query. */
export function selectBuilds(builds: Build[], query: Record<string, string>): Json[] {
  const { finished_from: from, page = '1', per_page: asked = '30' } = query;
  const size = Math.min(Number(asked), LARGEST_PAGE);
  const matches = (build: Build): boolean =>
    (!from || Date.parse(build.finished_at ?? '') >= Date.parse(from)) &&
    Object.entries(query).every(([name, value]) => {
      const key = /^meta_data\[(.+)\]$/.exec(name)?.[1];
      return key === undefined || build.meta_data[key] === value;
    });
  const newestFirst = builds.filter(matches).reverse();
  return newestFirst.slice((Number(page) - 1) * size, Number(page) * size);
}

function freeSlug({ pipelines }: Account, { id, organization }: Pipeline, slug: string): string {
  const isTaken = pipelines.some(
    (other) => other.id !== id && other.organization === organization && other.slug === slug,
  );
  if (isTaken) throw invalid('slug', 'has already been taken');
  return slug;
}

function slugOf(name: string): string {
  return (name.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('-');
}

function check<Schema extends z.ZodType>(schema: Schema, body: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(body);
  if (!error) return data;
  throw new Refusal(
    422,
    'Validation Failed',
    error.issues.map(({ path, message }) => ({ field: path.join('.'), code: message })),
  );
}
