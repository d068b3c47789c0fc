import { stringify } from 'yaml';
import type { BuildkiteOrganization, BuildkiteSettings } from '../../../config/settings/buildkite-settings.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { sha256Of } from '../../../lib/sha256.ts';
import { buildsPullRequests } from '../../../release/builds/build.ts';
import type { PipelineFields } from '../../../services/buildkite/client.ts';
import type { Project } from '../../../store/projects.ts';
import type { DeclaredPipeline } from '../runner.ts';

const LONGEST_SLUG = 100;
const SUFFIX_LENGTH = 8;

/** How a declared pipeline should stand on Buildkite. */
export interface WantedPipeline {
  name: string;
  organization: string;
  /** The usual slug, then one for when that is somebody else's. */
  slugs: string[];
  fields: PipelineFields;
  buildsPullRequests: boolean;
  /** Changes whenever `fields` do. */
  digest: string;
}

type ProjectName = Pick<Project, 'id' | 'branch'>;

export function wantedPipeline(
  settings: BuildkiteSettings,
  project: ProjectName,
  pipeline: DeclaredPipeline,
): WantedPipeline {
  const { slug: organization, clusterId } = organizationOf(settings, pipeline);
  const fields: PipelineFields = {
    name: `[${project.id}] ${pipeline.name}`,
    description: pipeline.description ?? '',
    configuration: firstStep(pipeline),
    default_branch: project.branch,
    visibility: pipeline.public ? 'public' : 'private',
    provider_settings: providerSettings(project, pipeline),
    cluster_id: clusterId,
  };
  return {
    name: pipeline.name,
    organization,
    slugs: slugsOf(fields.name),
    fields,
    buildsPullRequests: buildsPullRequests(pipeline),
    digest: sha256Of(JSON.stringify(fields)),
  };
}

/** The token may open more organizations than the operator means repositories to build in. */
function organizationOf({ organizations }: BuildkiteSettings, pipeline: DeclaredPipeline): BuildkiteOrganization {
  const usual = organizations[pipeline.canary ? 'canary' : pipeline.public ? 'public' : 'private'];
  if (!pipeline.organization) return usual;
  const named = [usual, ...Object.values(organizations)].find(({ slug }) => slug === pipeline.organization);
  if (named) return named;
  throw new LastingFault(
    `The pipeline ${pipeline.name} asks for the Buildkite organization ${pipeline.organization}, which this server is not set up for. Remove its organization.`,
  );
}

function slugsOf(name: string): string[] {
  const plain = name
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^-|-$/g, '');
  const start = plain.slice(0, LONGEST_SLUG - SUFFIX_LENGTH - 1).replace(/-$/, '');
  const distinct = `${start}-${sha256Of(name).slice(0, SUFFIX_LENGTH)}`;
  return plain.length > LONGEST_SLUG ? [distinct] : [plain, distinct];
}

/** The one step that Buildkite keeps. It reads the definition at the build's commit, and adds the rest. */
function firstStep({ definition, env, public: isPublic }: DeclaredPipeline): string {
  const path = definition.startsWith('-') ? `./${definition}` : definition;
  const word = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
  const variables = Object.entries({ ...env, ...(isPublic && { EXPEDITOR_PIPELINE_PUBLIC: 'true' }) });
  const step = {
    label: ':pipeline: Read the definition',
    command: literal(`expeditor buildkite trigger-pipeline ${word}`),
  };
  return stringify(
    {
      ...(variables.length > 0 && { env: Object.fromEntries(variables.map(([name, text]) => [name, literal(text)])) }),
      steps: [step],
    },
    // Buildkite reads YAML 1.1, where a bare `no` or `1_0` is not text.
    { version: '1.1', lineWidth: 0 },
  );
}

/** Buildkite would fill in `$NAME`. */
function literal(text: string): string {
  return text.replaceAll('$', '$$$$');
}

function providerSettings({ branch }: ProjectName, pipeline: DeclaredPipeline): PipelineFields['provider_settings'] {
  const isOn = buildsPullRequests(pipeline);
  const name = JSON.stringify(branch).replaceAll('$', '\\$');
  return {
    trigger_mode: isOn ? 'code' : 'none',
    build_pull_requests: isOn,
    // A private pipeline's agents can reach Vault.
    build_pull_request_forks: isOn && pipeline.public,
    build_branches: isOn,
    build_tags: false,
    publish_commit_status: isOn,
    // Every release branch has a pipeline of this name, and each hears of the whole repository.
    filter_enabled: isOn,
    ...(isOn && { filter_condition: `build.pull_request.base_branch == ${name} || build.branch == ${name}` }),
  };
}
