import type { z } from 'zod';
import type { Config } from '../config/schema.ts';
import type { ChangelogUpdate } from '../release/changelog/types.ts';
import type { Change } from '../release/changes/change.ts';
import type { Move } from '../release/channels/move.ts';
import type { Component } from '../release/component.ts';
import type { MergeFacts, PlannedRelease, ReleasePlan } from '../release/plan/index.ts';
import type { PullRequest } from '../release/repositories/pull-request.ts';
import type { Repository } from '../release/repositories/repository.ts';
import type { Phase } from '../release/runs/run.ts';
import type { VersionFile } from '../release/versions/version-file.ts';
import type { Variables } from '../release/workloads/template.ts';
import type { Workload } from '../release/workloads/workload.ts';
import type { Publisher, Registry, Target } from '../services/registries/registry.ts';
import type { ScriptEnd } from '../services/scripts/script.ts';
import type { SecretsRequest } from '../services/vault/types.ts';
import type { BuiltPackage, Outside, PackageBuild } from './outside.ts';

/** The repository's files as the run has left them so far. */
export interface Files {
  read(path: string): Promise<Uint8Array | undefined>;
  write(path: string, bytes: Uint8Array): Promise<void>;
  /** The path of every file. */
  list(): Promise<string[]>;
  /** The paths of the text files that contain `text`. */
  containing(text: string): Promise<string[]>;
}

export interface RunFiles extends Files {
  remove(path: string): Promise<void>;
}

export interface ScriptCall extends Pick<SecretsRequest, 'secrets' | 'accounts' | 'signIn'> {
  path: string;
  args: string[];
  timeoutMs: number | undefined;
}

export interface ScriptResult extends ScriptEnd {
  timeoutMs: number;
  changedFiles: boolean;
  /** The end of its output, masked. */
  lastLines: string;
}

export interface Release {
  version: string;
  tag: string;
  /** The version that it follows. The manifests that still hold it are the ones that move with the project. */
  previous?: string | undefined;
}

/** What a step is to write into the changelog. */
export interface Listing extends Pick<ChangelogUpdate, 'changes' | 'earlier' | 'previous' | 'dependencies'> {
  withdrawn: Change[];
  /** The run releases what is pending, and not a merge of its own. */
  isForPending?: boolean;
}

export interface ActionContext {
  /** `type:name`, as written. */
  action: string;
  /** What follows the type in `type:name`, as written. */
  argument: string;
  workload: Workload;
  /** The workload's pull requests that the step's filters allow, oldest first. */
  pullRequests: PullRequest[];
  variables: Variables;
  repository: Repository;
  config: Config;
  /** The one that the step acts on: the workload's or the release's, or else the whole repository. */
  component: Component;
  /** All of the project's, as the run's files have them. */
  components(): Promise<Component[]>;
  /** Every release that this run has decided on, dependencies first. */
  releases: PlannedRelease[];
  date: Date;
  files: RunFiles;
  /** What the run is to release, for the pull requests that the step's filters allow. */
  plan(): Promise<ReleasePlan>;
  mergeFacts(): Promise<MergeFacts>;
  /** The changes of the run's release that the step's filters allow, together with these merges. */
  listing(merges: PullRequest[]): Promise<Listing>;
  /** What a tagged version holds, and the version before it. */
  heldBy(version: string): Promise<{ changes: Change[]; previous: string | undefined }>;
  /** The changes that a tagged version holds and its changelog lacks, because they landed just before it. */
  lateIn(version: string): Promise<Change[]>;
  /** The version that another component's tags gave it when this release was made. */
  versionBeside(release: Release, other: Component): Promise<string | undefined>;
  /** The current version: in the version file as the run has left it so far, or in the last tag. */
  currentVersion(): Promise<VersionFile>;
  /** What an earlier step of this run decided to release. */
  release: Release | undefined;
  /** The version and the channels that a step which publishes acts on. */
  move: Move;
  runScript(script: ScriptCall): Promise<ScriptResult>;
  /** Only for an action whose effect is `outside`; a prediction has none to give. */
  outside(): Outside;
}

/** An action that fails throws a fault instead. */
export interface Outcome {
  /** After `waiting` the run leaves the line, and the step is performed again later. The reason says what it waits for. */
  state: 'succeeded' | 'skipped' | 'waiting';
  reason: string;
  /** Given if it changed files. The first one in a run is the subject of the commit. */
  subject?: string | undefined;
  /** Asks for a commit, even an empty one, with their tags. */
  releases?: PlannedRelease[];
  /** Asks for this staging area to be unlocked, together with the step's record. */
  unlock?: string;
}

/** What a step will need, as far as the files and the config tell before the version is tagged. */
export interface Needs {
  /** Each is a program that must be on the PATH, or a list of which one must. */
  programs?: (string | string[])[];
  /** The action that makes what it publishes. */
  builder?: string;
  /** The manifests that it builds, where they spell a version out. That has to be the release's. */
  stated?: StatedVersion[];
  packages?: NeededPackage[];
  /** What else is sure to stop it for this publisher, each with its remedy. */
  lacks?(publisher: Publisher): Promise<string[]>;
  /** What will stop it only if a registry asks for more. It holds no tag back. */
  risks?(publisher: Publisher): Promise<string[]>;
  /** For what only a build can tell. It throws the fault that the step is sure to. A rehearsal leaves it out. */
  trial?(trial: Trial): Promise<void>;
}

/** A look at a release before its tag, which keeps nothing and sends nothing. */
export interface Trial extends Pick<ActionContext, 'repository' | 'move'> {
  release: Release;
  outside: Pick<Outside, 'artifacts' | 'withRegistry'>;
  /** Builds from the files that are about to be tagged. */
  buildPackage<Result>(
    build: Omit<PackageBuild, 'release' | 'prepare' | 'from'>,
    take: (built: BuiltPackage[]) => Promise<Result>,
  ): Promise<Result>;
}

export interface StatedVersion {
  source: string;
  version: string;
  /** For an ecosystem that spells versions in its own way. */
  isSameRelease?: ((stated: string, version: string) => boolean) | undefined;
}

/** A package that the step will publish. */
export interface NeededPackage {
  target: Target;
  /** Whether the registry has this version of it, given as the release spells it. */
  isPublished?(registry: Registry, version: string): Promise<boolean>;
}

export interface Action<Options = unknown> {
  summary: string;
  /** What follows the colon, unless it is a built-in. */
  argument?: 'script' | 'template' | 'pipeline' | 'area' | 'name';
  /** Where it runs unless `post_commit` says otherwise. */
  phase: Exclude<Phase, 'commit'>;
  /**
   * `files`: it only edits files, so it can be redone freely. Unless it `stamps`, it is of no use after the commit.
   * `outside`: it acts on another system, in a way that is safe to repeat.
   * `unavailable`: we do not carry it out.
   * `unknown`: it runs the repository's code, so repeating it may do harm.
   */
  effect: 'files' | 'outside' | 'unavailable' | 'unknown';
  /** It may also come after the commit, where its edits are only for the run's later steps. */
  stamps?: true;
  /** It acts on a release. It skips in a run whose bump found that no change asks for one. */
  needsVersion?: true;
  /** It takes up the plan, so a run that has it plans before its first step. */
  releases?: true;
  /** For a push or a request, it applies the filters for pull requests to each change by itself. */
  filtersEachChange?: true;
  /** It is performed for each component that the run releases, or else for each that its merges have changed. */
  listsChanges?: true;
  /** It works on what only a server has, so `expeditor release` names it and leaves it out. */
  needsServer?: true;
  /** Whether it skips in a CI job with these options, and so needs nothing there. */
  skipsInJob?(options: Options): boolean;
  /** Its only result is in the artifact store, which a CI job does not keep. A job that resumes a run repeats it. */
  fillsStore?: true;
  /** It makes a version available to others, so it fails while a dependency of the same release may not be. */
  publishes?: true;
  /** Why it has nothing to do for a component, if that is so. */
  whyNotFor?(
    context: Pick<ActionContext, 'component' | 'components' | 'config' | 'files'>,
  ): Promise<string | undefined>;
  /** It reads only the files and the config. If they cannot give a package, it throws the fault that the step would. */
  needs?(
    context: Pick<ActionContext, 'component' | 'components' | 'config' | 'files'>,
    options: Options,
  ): Promise<Needs>;
  /** It is for the final release, so it skips on a move to an earlier channel. */
  finalOnly?: true;
  /** It takes artifacts to `move.target`. It skips if that is closed, and after a build its success moves the channel. */
  movesChannel?: true;
  /** What it publishes is installed by default only with the tag `latest`. This action gives that, in the final channel. */
  latestFrom?: string;
  options: z.ZodType<Options>;
  run(context: ActionContext, options: Options): Promise<Outcome>;
}

/** Infers an action's options from its schema. */
export function defineAction<Options>(action: Action<Options>): Action<Options> {
  return action;
}

export function skipped(reason: string): Outcome {
  return { state: 'skipped', reason };
}
