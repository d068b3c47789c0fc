import type { Readable } from 'node:stream';
import { z } from 'zod';
import type { Grants } from '../../config/settings/policy.ts';
import { stringMap } from '../../lib/json-shapes.ts';
import type { Sandbox } from '../../services/scripts/sandbox.ts';
import type { MakeFifos } from '../../services/scripts/script-calls.ts';
import type { ResolveSecrets } from '../../services/vault/types.ts';
import { type Pipeline, storedCell, storedPipeline, type Variables } from '../definition/types.ts';

/** One attempt at one cell of a command step. It is plain JSON, and holds the locations of secrets only. */
export const storedJob = z.object({
  /** The step's position, the cell and the attempt, as in `2.1-0-0`. It is the same whenever the build is run again. */
  id: z.string(),
  stepId: z.string(),
  /** How many attempts came before. */
  retries: z.number(),
  cell: storedCell,
  /** The pipeline's, the build's, the step's and the runner's variables, merged. */
  env: stringMap,
});
export type Job = z.output<typeof storedJob>;

export const storedUpload = z.object({
  pipeline: storedPipeline,
  /** Whether it takes the place of the steps that have not started. */
  replace: z.boolean(),
});
export type Upload = z.output<typeof storedUpload>;

/** Plain JSON, with secrets masked. */
export interface JobEnd {
  /** As a shell reports it, or -1 if the job's runner was lost. */
  exitStatus: number;
  /** Why the runner stopped it, or never started it. A job that is `refused` would be refused again. */
  cause?: 'timed_out' | 'canceled' | 'refused' | undefined;
  /** What went wrong outside the command. */
  problem?: string | undefined;
  durationMs?: number | undefined;
  uploads?: Upload[] | undefined;
}

export interface Annotation {
  context: string;
  style: 'default' | 'success' | 'info' | 'warning' | 'error';
  body: string;
}

export interface Artifact {
  /** Relative, with no `..` in it. */
  path: string;
  executable: boolean;
  jobId: string;
  /** What `--step` may call its job: the step's key, label and ids. */
  stepNames: string[];
}

/** What the jobs of one build share. */
export interface BuildStore {
  metaData(): Promise<Map<string, string>>;
  setMetaData(key: string, value: string): Promise<void>;
  /** Replaces the annotation of that context, or appends to its body. Without a style, it keeps the one it has. */
  annotate(annotation: Omit<Annotation, 'style'> & { style?: Annotation['style']; append: boolean }): Promise<void>;
  removeAnnotation(context: string): Promise<void>;
  /** Oldest first. */
  artifacts(): Promise<Artifact[]>;
  putArtifact(artifact: Artifact, content: Readable): Promise<void>;
  readArtifact(artifact: Artifact): Promise<Readable>;
}

export interface UploadSource {
  file: string;
  /** That of the command that uploads. */
  environment: Variables;
  interpolate: boolean;
}

/** Where a job runs. A pipeline's services are the caller's to start around it, as they may outlast one job. */
export interface JobPlace {
  /** The checkout, by a path with no links in it. */
  directory: string;
  sandbox: Sandbox;
  /** The job has the runner's own rights, so its artifacts and uploads may lie outside the checkout too. */
  isUnconfined?: boolean | undefined;
  /** For the shim, if there is a cheaper way than a process for each job. */
  makeFifos?: MakeFifos | undefined;
  /** What the sandbox shows besides the checkout and the job's own temporary directory. */
  readable?: string[];
  /** A directory of commands that every job outside a container finds first. */
  programs?: string | undefined;
  /** For a step with no time limit of its own. Without it there is none. */
  defaultTimeoutMs?: number | undefined;
  /** The time between SIGTERM and SIGKILL, if not ten seconds. */
  graceMs?: number | undefined;
  /** Lies under the job's variables. Without a `HOME`, the job gets an empty one. */
  environment: Variables;
  signal: AbortSignal;
  store: BuildStore;
  /** The grant, and the variables with which the engine's command is found and run. */
  containers: { grant: Grants['containers']; environment: Variables };
  /** Where cached folders are kept between builds. Leave it out if the checkout itself lasts, or is not trusted. */
  cacheDirectory?: string | undefined;
  resolveSecrets: ResolveSecrets;
  /** Values to mask besides the job's own secrets. */
  masked?: string[];
  /** `readPipeline` with the build's facts. */
  readUpload(text: string, source: UploadSource): Promise<Pipeline>;
  /** Masked, in pieces of any length. */
  onOutput(text: string): void;
}

/** Whatever goes wrong is in the end that it returns, and in the output. It leaves no process behind. */
export type ExecuteJob = (job: Job, place: JobPlace) => Promise<JobEnd>;
