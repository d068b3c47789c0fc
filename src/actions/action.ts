import type { z } from 'zod';
import type { Config } from '../config/schema.ts';
import type { Repository } from '../release/repository.ts';
import type { Phase } from '../release/run.ts';
import type { Variables } from '../release/template.ts';
import type { Workload } from '../release/workload.ts';
import type { ScriptEnd } from '../services/script.ts';

/** The repository's files as the run has left them so far. */
export interface Files {
  read(path: string): Promise<Uint8Array | undefined>;
  write(path: string, bytes: Uint8Array): Promise<void>;
}

/** What the branch's history says about the merge that a run is handling. */
export interface MergeHistory {
  /** The file as the merge left it, if the pull request changed it. */
  changedFile(path: string): Promise<Uint8Array | undefined>;
  /** Whether another subscription has already made a commit for this merge. */
  hasOtherCommit: boolean;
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
}

export interface ActionContext {
  /** What follows the type in `type:name`, as written. */
  argument: string;
  workload: Workload;
  variables: Variables;
  repository: Repository;
  config: Config;
  date: Date;
  files: Files;
  /** Absent unless the workload is a merge into this project. */
  merge: MergeHistory | undefined;
  /** What an earlier step of this run decided to release. */
  release: Release | undefined;
  runScript(script: { path: string; args: string[]; timeoutMs: number | undefined }): Promise<ScriptResult>;
}

/** An action that fails throws a fault instead. */
export interface Outcome {
  state: 'succeeded' | 'skipped';
  reason: string;
  /** Given if it changed files. The first one in a run is the subject of the commit. */
  subject?: string | undefined;
  /** Asks for a commit, even an empty one, with this tag. */
  release?: Release;
}

export interface Action<Options = unknown> {
  summary: string;
  /** Where it runs unless `post_commit` says otherwise. */
  phase: Exclude<Phase, 'commit'>;
  /**
   * `files`: it only edits files, so it can be redone freely and is of no use after the commit.
   * `unknown`: it runs the repository's code, so repeating it may do harm.
   */
  effect: 'files' | 'unknown';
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
