// The two workflows that `init` writes. In one file, each job would be skipped on the other's events, and GitHub takes
// a skipped check for one that has passed.

import { stringify } from 'yaml';
import { whyNeverLatest } from '../../actions/latest.ts';
import type { Config } from '../../config/schema.ts';
import { bumps, viaOf } from '../../config/via.ts';
import { matchesGlob } from '../../lib/glob.ts';
import type { Source } from '../../release/manifests/package.ts';
import { CONFIG_CHECK } from '../../release/repositories/check.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import { toolSteps } from './tool-steps.ts';

export const RELEASE_WORKFLOW = '.github/workflows/expeditor-release.yml';
export const CHECK_WORKFLOW = '.github/workflows/expeditor-check.yml';

const JOB_EVENTS = ['pull_request_merged', 'branch_updated', 'version_released', 'release_requested'];
const WRITES_TO_PULL_REQUESTS = /^(?:post_github_comment|built_in:github_auto_assign_author)/;

/** The registries that take a job's OpenID Connect token in place of a stored one. */
const TRUST_JOBS = [
  { action: 'built_in:publish_npm_package', site: 'npmjs.com', token: 'NPM_TOKEN' },
  { action: 'built_in:publish_pypi', site: 'pypi.org', token: 'PYPI_TOKEN' },
  { action: 'built_in:publish_crates', site: 'crates.io', token: 'CARGO_REGISTRY_TOKEN' },
];

/** GitHub's cron has five fields, and none of `@weekly`, `H`, `L` or `#`, nor 7 for Sunday. */
const GITHUB_CRON = /^(?:[\d*,/-]+ +){3}(?:[\d*,/-]|[a-z]{3})+ +(?:[0-6*,/-]|[a-z]{3})+$/i;

export interface WorkflowOptions {
  /** The Action, as a step's `uses` names it. */
  uses: string;
  branches: string[];
  /** The repository's, which tell what packs its packages. */
  files: Source;
}

export async function workflowsFor(config: Config, options: WorkflowOptions): Promise<Record<string, string>> {
  const tools = await toolSteps(jobActions(config), config, options.files);
  return { [RELEASE_WORKFLOW]: releaseWorkflow(config, options, tools), [CHECK_WORKFLOW]: checkWorkflow(options) };
}

export function opensPullRequests(config: Config): boolean {
  return viaOf(config) === 'pull_request' || jobSubscriptions(config).some(({ pullRequest }) => pullRequest);
}

/** The least that the release job needs. What a script does with the token cannot be told from the config. */
export function permissionsFor(config: Config): Record<string, 'read' | 'write'> {
  const actions = jobActions(config);
  const writesThere = opensPullRequests(config) || actions.some((action) => WRITES_TO_PULL_REQUESTS.test(action));
  return {
    contents: 'write',
    'pull-requests': writesThere ? 'write' : 'read',
    ...(viaOf(config) === 'pull_request' && { checks: 'write' }),
    ...(actions.some((action) => action.startsWith('create_github_issue')) && { issues: 'write' }),
    ...(trustingRegistries(config).length > 0 && { 'id-token': 'write' }),
  };
}

/** Those that the job publishes to, and that can be told to trust it. */
export function trustingRegistries(config: Config): typeof TRUST_JOBS {
  return TRUST_JOBS.filter(({ action }) => jobActions(config).includes(action));
}

/** The schedules that release, divided by whether GitHub can read their cron lines. */
export function releaseSchedules(config: Config): Record<'carried' | 'left', Config['schedules']> {
  const patterns = trainsOf(config)
    .filter((each) => isFor('schedule_triggered', each))
    .map(({ pattern }) => pattern);
  const releasing = config.schedules.filter(({ name }) =>
    patterns.some((pattern) => pattern.split(':').includes(name)),
  );
  const isReadable = ({ cronline }: { cronline: string }): boolean => GITHUB_CRON.test(cronline);
  return { carried: releasing.filter(isReadable), left: releasing.filter((each) => !isReadable(each)) };
}

function jobActions(config: Config): string[] {
  return jobSubscriptions(config).flatMap(({ actions }) => actions.map(({ action }) => action));
}

function jobSubscriptions({ subscriptions }: Config): Subscription[] {
  return subscriptions.filter((each) => bumps(each) || JOB_EVENTS.some((event) => isFor(event, each)));
}

/** The subscriptions that release, but not for a merge or a push. A job runs them only with `--now`. */
function trainsOf({ subscriptions }: Config): Subscription[] {
  return subscriptions.filter(
    (each) => bumps(each) && !isFor('pull_request_merged', each) && !isFor('branch_updated', each),
  );
}

/** What the config would publish from these workflows without its ever becoming `latest`. */
export function neverLatest(config: Config): string[] {
  const ofJobs = jobSubscriptions(config);
  const entries = ofJobs.flatMap(({ actions }) => actions);
  return [...new Set(entries.flatMap((entry) => whyNeverLatest(entry, config, ofJobs) ?? []))];
}

function isFor(event: string, { pattern }: Subscription): boolean {
  return matchesGlob(pattern.split(':', 1).join(), event);
}

function releaseWorkflow(config: Config, { uses, branches }: WorkflowOptions, tools: string): string {
  const crons = releaseSchedules(config).carried.map(({ cronline }) => `\n    - cron: "${cronline.toUpperCase()}"`);
  const permissions = Object.entries(permissionsFor(config)).map(([name, level]) => `\n  ${name}: ${level}`);
  const now = trainsOf(config).length > 0 ? `\n          now: \${{ github.event_name != 'push' }}` : '';
  return `name: Release

on:
  push:
    branches: ${filterOf(branches)}${crons.length > 0 ? `\n  schedule:${crons.join('')}` : ''}
  workflow_dispatch:
    inputs:
      repeat:
        description: Run a script again that an earlier job was cut off in
        type: boolean
      skip:
        description: Go on without the step that an earlier job stopped at
        type: boolean
      latest:
        description: Finish a failed release with the scripts of the branch's tip
        type: boolean

permissions:${permissions.join('')}

# A job releases all that is due, so one that is dropped from the queue loses nothing.
concurrency:
  group: expeditor-release-\${{ github.ref }}
  cancel-in-progress: false

jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false${tools}
      # What GITHUB_TOKEN pushes or opens starts no other workflow. If it has to, give an App's app-id and private-key.
      - uses: ${uses}
        with:
          repeat: \${{ inputs.repeat }}
          skip: \${{ inputs.skip }}
          latest: \${{ inputs.latest }}${now}
`;
}

function checkWorkflow({ uses, branches }: WorkflowOptions): string {
  return `name: Release check

on:
  pull_request:
    branches: ${filterOf(branches)}
    types: [opened, reopened, synchronize, edited, labeled, unlabeled]
  merge_group:

permissions:
  contents: read
  pull-requests: read

jobs:
  check:
    # The release job posts a check of this name on a release pull request, so one required check serves for all.
    name: ${CONFIG_CHECK}
    runs-on: ubuntu-latest
    steps:
      - uses: ${uses}
`;
}

/** A filter reads `+` and `!` as a pattern's, and a branch's name may have them. */
function filterOf(branches: string[]): string {
  const patterns = branches.map((name) => name.replace(/[+!]/g, '\\$&'));
  return stringify(patterns, { collectionStyle: 'flow', flowCollectionPadding: false, lineWidth: 0 }).trimEnd();
}
