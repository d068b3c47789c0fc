import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { findComponents } from '../../../config/components.ts';
import type { LoadOptions } from '../../../config/load.ts';
import { CONFIG_PATH } from '../../../config/load.ts';
import type { Config } from '../../../config/schema.ts';
import { defaultCompat } from '../../../config/settings/default-compat.ts';
import { SettingsError } from '../../../config/settings/environment.ts';
import type { Via } from '../../../config/via.ts';
import { viaOf } from '../../../config/via.ts';
import { LastingFault } from '../../../lib/faults.ts';
import type { Component } from '../../../release/component.ts';
import { isCalled } from '../../../release/component.ts';
import type { MergedPullRequest } from '../../../release/repositories/pull-request.ts';
import type { ReleaseBranch, Repository } from '../../../release/repositories/repository.ts';
import type { Agent } from '../../../release/workloads/template.ts';
import { listFiles } from '../../../services/git/objects.ts';
import { whyConfigDoesNotCount } from '../nested-config.ts';
import { LocalCheckout, parseRemote } from '../plan/checkout.ts';
import { JobBranch, LocalBranch, UnpushedBranch } from './git/branch.ts';
import type { Inspection } from './git/inspect.ts';
import { Origin } from './git/origin.ts';
import { WorkTree } from './git/work-tree.ts';
import { JobGitHub } from './ports/github.ts';
import type { JobSettings } from './settings.ts';
import { branchOfJob, readJobSettings } from './settings.ts';

const MOST_NAMED = 20;

export interface ReleaseOptions {
  branch?: string;
  dryRun?: boolean;
  /** False for `--no-push`. */
  push: boolean;
  only: string[];
  via?: Via;
  /** Whatever is pending is released too, as when a person asks the server. */
  now?: boolean;
  repeat?: boolean;
  latest?: boolean;
  skip?: boolean;
  json?: boolean;
}

/** One call of `expeditor release`, with all that it has found out about where it runs. */
export interface Job {
  options: ReleaseOptions;
  settings: JobSettings;
  tree: WorkTree;
  /** The commit that the checkout was at. */
  startedAt: string;
  origin: Origin;
  branch: JobBranch;
  github: JobGitHub;
  repository: Repository;
  agent: Agent;
  /** As the branch's tip had it at the start. */
  config: Config;
  /** With `--no-push` nothing can be proposed, so the release is made as if for a push. */
  via: Via;
  /** What each commit that has been looked up was merged as, if anything. */
  knownMerges: Map<string, MergedPullRequest[]>;
  /** What `warn` has said. */
  warnings: Set<string>;
  /** Says each thing once. */
  warn(message: string): void;
}

/** Throws, and has changed nothing, unless this is a clean checkout of a release branch with a config that loads. */
export async function openJob(
  directory: string,
  options: ReleaseOptions,
  inspection?: Promise<Inspection>,
): Promise<Job> {
  const settings = readJobSettings();
  const tree = await WorkTree.open(directory, inspection);
  requireRoot(directory, tree);
  const origin = new Origin(tree, settings);
  const name = options.branch ?? tree.branch ?? branchOfJob(settings);
  if (!name) throw new SettingsError('HEAD is detached, and no CI variable names the branch. Name it with --branch.');
  if (/^refs\/|^-|[\s:*?[\\^~]/.test(name)) throw notForReleases(name, 'It is not the name of a branch');
  if (options.push && !origin.address) {
    throw new SettingsError('The repository has no remote named origin. Add one, or release with --no-push.');
  }
  const repository = repositoryOf(tree, origin, settings);
  const github = new JobGitHub(settings, repository, !options.push);
  const branch = openBranch(name, { tree, origin, github, options });
  const config = await requireOwnConfig(branch, tree, options);
  const { versionConstraint } = await requireReleaseBranch(name, config, () => defaultBranch(branch, tree, origin));
  if (options.only.length > 0) requireComponents(options.only, await componentsAtTip({ branch, config, repository }));
  const agent = { repository: repository.fullName, branch: name, versionConstraint };
  return {
    options,
    settings,
    tree,
    startedAt: tree.head,
    origin,
    branch,
    github,
    repository,
    agent,
    config,
    via: options.push ? (options.via ?? viaOf(config)) : 'push',
    knownMerges: new Map(),
    ...warner(),
  };
}

export async function componentsAtTip(job: Pick<Job, 'branch' | 'config' | 'repository'>): Promise<Component[]> {
  const { branch, config, repository } = job;
  const tip = await branch.tip();
  return findComponents(config, repository, { read: branch.filesAt(tip), list: () => listFiles(branch.clone, tip) });
}

/** Otherwise a config in a subdirectory would be passed over in silence for the root's. */
function requireRoot(directory: string, { root }: WorkTree): void {
  const why = whyConfigDoesNotCount(directory, root);
  if (why) throw new SettingsError(why);
}

function requireComponents(wanted: string[], components: Component[]): void {
  const unknown = wanted.find((each) => !components.some((component) => isCalled(component, each)));
  if (unknown === undefined) return;
  const named = components.slice(0, MOST_NAMED).map(({ name, path }) => `${name} (${path})`);
  const known =
    named.join(', ') + (components.length > MOST_NAMED ? ` and ${components.length - MOST_NAMED} more` : '');
  throw new SettingsError(`--only names ${unknown}, which is no component. The project has ${known}.`);
}

function openBranch(name: string, job: Pick<Job, 'tree' | 'origin' | 'github' | 'options'>): JobBranch {
  const { tree, origin, github, options } = job;
  const loadOptions: LoadOptions = {
    compat: defaultCompat(),
    readRepository: (fullName, path) => github.readFile(fullName, undefined, path),
  };
  const parts = [name, tree, origin, github, loadOptions] as const;
  if (!options.push) return new LocalBranch(options.dryRun === true, ...parts);
  return options.dryRun ? new UnpushedBranch(...parts) : new JobBranch(...parts);
}

/** The checkout's config is loaded while the fetch is under way. Usually the tip is the same commit. */
async function requireOwnConfig(
  branch: JobBranch,
  { head, root, isPartial }: WorkTree,
  options: ReleaseOptions,
): Promise<Config> {
  // A partial clone may not have the config's bytes until the fetch has filled it.
  if (isPartial) await branch.fetchTip();
  const [loaded, fetched] = await Promise.allSettled([branch.loadConfig(head), branch.fetchTip()]);
  if (loaded.status === 'rejected') throw loaded.reason;
  if (loaded.value.state === 'absent') {
    const remedy = existsSync(join(root, CONFIG_PATH))
      ? 'Commit it first'
      : 'Run expeditor init, and commit what it writes';
    throw new LastingFault(`The checkout's commit has no ${CONFIG_PATH}. ${remedy}.`);
  }
  if (fetched.status === 'rejected') throw fetched.reason;
  if (!fetched.value) throw notForReleases(branch.name, 'origin has no such branch');
  await branch.deepenUntil(() => branch.holds(head));
  const { config } = await branch.requireConfig((await branch.holds(head)) ? fetched.value : head);
  if (options.push && !(await branch.holds(head))) {
    throw new LastingFault(
      `The checkout is at ${head.slice(0, 7)}, which is not on ${branch.name} at origin. Only a release branch is ` +
        'released, and only what has been pushed to it. Push first, or try it with --no-push. Nothing was changed.',
    );
  }
  return config;
}

async function requireReleaseBranch(
  name: string,
  { release_branches: listed }: Config,
  findDefault: () => Promise<string>,
): Promise<ReleaseBranch> {
  const branches = listed.length > 0 ? listed : [{ name: await findDefault(), versionConstraint: '*' }];
  const found = branches.find((branch) => branch.name === name);
  if (found) return found;
  throw notForReleases(name, `This config releases from ${branches.map((branch) => branch.name).join(', ')}`);
}

async function defaultBranch(branch: JobBranch, tree: WorkTree, origin: Origin): Promise<string> {
  if (branch.defaultBranch) return branch.defaultBranch;
  const checkout = await LocalCheckout.open(tree.root);
  return origin.address
    ? checkout.defaultBranch(branch.name, tree.branch)
    : checkout.usualBranch(branch.name, tree.branch);
}

function notForReleases(name: string, why: string): SettingsError {
  return new SettingsError(
    `${name} is not a release branch. ${why}. Run this on one that is, or list it under release_branches, with the default branch too, since only the listed branches are released. Nothing was changed.`,
  );
}

/** A job does not know GitHub's id for the repository, and has 0 in its place. */
function repositoryOf({ root }: WorkTree, origin: Origin, settings: JobSettings): Repository {
  const remote = parseRemote(origin.address);
  const fullName = settings.GITHUB_REPOSITORY ?? remote?.fullName ?? `owner/${basename(root).replace(/[^\w.-]/g, '-')}`;
  const host = settings.GITHUB_SERVER_URL ?? (remote ? new URL(remote.htmlUrl).origin : 'https://github.com');
  // A remote that is a path has no pages to link to.
  const hasPages = remote !== undefined || origin.address === '' || settings.GITHUB_REPOSITORY !== undefined;
  const urls = { htmlUrl: hasPages ? `${host}/${fullName}` : '', cloneUrl: origin.address };
  return { id: 0, installationId: 0, fullName, defaultBranch: '', private: false, ...urls };
}

function warner(): Pick<Job, 'warnings' | 'warn'> {
  const warnings = new Set<string>();
  return {
    warnings,
    warn(message) {
      if (!warnings.has(message)) console.error(`warning: ${message}`);
      warnings.add(message);
    },
  };
}
