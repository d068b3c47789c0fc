import type { Scope, Value } from '../../condition.ts';
import type { Environment } from './interpolator.ts';

/** Every name that an `if` may use, and the variable that tells it inside a job. */
const VARIABLES = {
  'build.branch': 'BUILDKITE_BRANCH',
  'build.tag': 'BUILDKITE_TAG',
  'build.commit': 'BUILDKITE_COMMIT',
  'build.message': 'BUILDKITE_MESSAGE',
  'build.number': 'BUILDKITE_BUILD_NUMBER',
  'build.id': 'BUILDKITE_BUILD_ID',
  'build.source': 'BUILDKITE_SOURCE',
  'build.state': '',
  'build.author.name': 'BUILDKITE_BUILD_AUTHOR',
  'build.author.email': 'BUILDKITE_BUILD_AUTHOR_EMAIL',
  'build.author.id': '',
  'build.author.teams': '',
  'build.creator.name': 'BUILDKITE_BUILD_CREATOR',
  'build.creator.email': 'BUILDKITE_BUILD_CREATOR_EMAIL',
  'build.creator.id': '',
  'build.creator.teams': 'BUILDKITE_BUILD_CREATOR_TEAMS',
  'build.pull_request.id': 'BUILDKITE_PULL_REQUEST',
  'build.pull_request.base_branch': 'BUILDKITE_PULL_REQUEST_BASE_BRANCH',
  'build.pull_request.draft': 'BUILDKITE_PULL_REQUEST_DRAFT',
  'build.pull_request.labels': 'BUILDKITE_PULL_REQUEST_LABELS',
  'build.pull_request.repository': 'BUILDKITE_PULL_REQUEST_REPO',
  'build.pull_request.repository.fork': '',
  'build.merge_queue.base_branch': 'BUILDKITE_MERGE_QUEUE_BASE_BRANCH',
  'build.merge_queue.base_commit': 'BUILDKITE_MERGE_QUEUE_BASE_COMMIT',
  'pipeline.id': 'BUILDKITE_PIPELINE_ID',
  'pipeline.slug': 'BUILDKITE_PIPELINE_SLUG',
  'pipeline.default_branch': 'BUILDKITE_PIPELINE_DEFAULT_BRANCH',
  'pipeline.repository': 'BUILDKITE_REPO',
  'organization.id': 'BUILDKITE_ORGANIZATION_ID',
  'organization.slug': 'BUILDKITE_ORGANIZATION_SLUG',
};

/** What is known of a build. What is left out is read from its `BUILDKITE_*` variables, or else is null. */
export type Facts = Partial<Record<keyof typeof VARIABLES, Value>>;

export function scopeOf(environment: Environment, facts: Facts = {}): Scope {
  const variable = (name: string): string | undefined =>
    Object.hasOwn(environment, name) ? environment[name] : undefined;
  const told = Object.fromEntries(Object.entries(VARIABLES).map(([fact, name]) => [fact, variable(name) || null]));
  const values: Facts = {
    ...told,
    'build.state': 'running',
    'build.number': Number(told['build.number']) || null,
    'build.creator.teams': told['build.creator.teams']?.split(':') ?? [],
    'build.pull_request.id': told['build.pull_request.id'] === 'false' ? null : (told['build.pull_request.id'] ?? null),
    'build.pull_request.labels': told['build.pull_request.labels']?.split(',') ?? [],
    'build.pull_request.draft': told['build.pull_request.draft'] === 'true',
    'build.pull_request.repository.fork': false,
    ...Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined)),
  };
  return { values, functions: { 'build.env': (name) => variable(name) ?? null, env: (name) => variable(name) ?? '' } };
}
