import { z } from 'zod';
import { storedPlace } from '../../config/findings.ts';
import type { Secrets } from '../../config/secrets-schema.ts';
import { stringMap, strings } from '../../lib/json-shapes.ts';
import { storedService } from '../supervision/schema.ts';

// A pipeline as a runner sees it: plain JSON, with one spelling for everything and nothing left to interpolate.
// The server stores it with each build, so its types come from the schemas that read it back.

export type Variables = Record<string, string>;

const secrets: z.ZodType<Secrets> = z.record(
  z.string(),
  z.union([
    z.object({ value: z.string() }),
    z.object({ path: z.string(), field: z.string() }),
    z.object({ account: z.string(), field: z.string() }),
  ]),
);

const dependency = z.object({ key: z.string(), allowFailure: z.boolean() });
export type Dependency = z.output<typeof dependency>;

const stepBase = z.object({
  at: storedPlace,
  key: z.string().optional(),
  /** As written, or else made from what the step does. */
  label: z.string(),
  /** If present, even empty, it replaces the barrier before the step. */
  dependsOn: z.array(dependency).optional(),
  allowDependencyFailure: z.boolean(),
  /** Why `if`, `branches`, `skip` or `if_changed` leave it out. Its key still counts, but it is no barrier. */
  skipped: z.string().optional(),
});
export type StepBase = z.output<typeof stepBase>;

/** The exit statuses that something applies to. */
const exitStatuses = z.union([z.literal('*'), z.array(z.number())]);
export type ExitStatuses = z.output<typeof exitStatuses>;

const retryRule = z.object({
  exitStatus: exitStatuses,
  signal: z.string(),
  signalReason: z.string(),
  limit: z.number(),
});
export type RetryRule = z.output<typeof retryRule>;

const plugin = z.object({
  /** With its version, as in `docker#v5.0.0`. */
  name: z.string(),
  options: z.unknown().optional(),
});
export type Plugin = z.output<typeof plugin>;

const dockerExecutor = z.object({
  kind: z.literal('docker'),
  image: z.string(),
  hostOs: z.enum(['linux', 'windows']),
  privileged: z.boolean(),
  /** Each `NAME` or `NAME=value`. */
  environment: strings,
  propagateEnvironment: z.boolean(),
  shell: strings.optional(),
  user: z.string().optional(),
  workdir: z.string().optional(),
  entrypoint: z.string().optional(),
  command: strings.optional(),
});
export type DockerExecutor = z.output<typeof dockerExecutor>;

/** A kind of machine. What its `environment` sets is already in the step's `env`. */
const machineExecutor = z.object({
  kind: z.enum(['linux', 'windows', 'macos']),
  privileged: z.boolean(),
  singleUse: z.boolean(),
  osVersion: z.string().optional(),
});
export type MachineExecutor = z.output<typeof machineExecutor>;

export type Executor = DockerExecutor | MachineExecutor;

/** One combination of a matrix. The only dimension of a simple one has the empty name. */
const combination = z.object({
  values: stringMap,
  skipped: z.string().optional(),
  softFail: exitStatuses.optional(),
});
export type Combination = z.output<typeof combination>;

const commandStep = stepBase.extend({
  kind: z.literal('command'),
  /** Each may have several lines. There are none in a step of plugins only. */
  commands: strings,
  env: stringMap,
  agents: stringMap,
  plugins: z.array(plugin),
  artifactPaths: strings,
  /** Empty if every failure is hard. */
  softFail: exitStatuses,
  /** The automatic rules, in order. */
  retry: z.array(retryRule),
  /** What it says about a retry that a person asks for. */
  manualRetry: z
    .object({ allowed: z.boolean(), permitOnPassed: z.boolean(), reason: z.string().optional() })
    .optional(),
  timeoutMinutes: z.number().optional(),
  concurrency: z.object({ group: z.string(), limit: z.number(), method: z.enum(['ordered', 'eager']) }).optional(),
  parallelism: z.number().optional(),
  matrix: z.array(combination).optional(),
  priority: z.number(),
  cancelOnBuildFailing: z.boolean(),
  /** From `expeditor.executor`, or from Buildkite's `image`. */
  executor: z.discriminatedUnion('kind', [dockerExecutor, machineExecutor]).optional(),
  secrets,
  /** Whether it says `secrets: true`. */
  vaultAccess: z.boolean(),
  /** The names in Buildkite's own `secrets`, which only Buildkite can supply. */
  buildkiteSecrets: strings,
  accounts: strings,
  cachedFolders: strings,
  sequences: strings,
});
export type CommandStep = z.output<typeof commandStep>;

/** One job's share of a command step, with the matrix's values filled in and `BUILDKITE_PARALLEL_*` in its `env`. */
export const storedCell = commandStep.omit({ matrix: true, parallelism: true });
export type Cell = z.output<typeof storedCell>;

const waitStep = stepBase.extend({ kind: z.literal('wait'), continueOnFailure: z.boolean() });

export const storedField = z.object({
  key: z.string(),
  label: z.string(),
  hint: z.string().optional(),
  required: z.boolean(),
  /** Several choices are joined by newlines, as in meta-data. */
  default: z.string().optional(),
  /** A regular expression that the whole text must match. */
  format: z.string().optional(),
  /** Absent in a text field. */
  options: z.array(z.object({ label: z.string(), value: z.string() })).optional(),
  multiple: z.boolean(),
});
export type Field = z.output<typeof storedField>;

/** What block steps and input steps share. Either becomes a job of the kind `block`. */
export const storedQuestion = stepBase.extend({
  prompt: z.string().optional(),
  fields: z.array(storedField),
  blockedState: z.enum(['passed', 'failed', 'running']),
  allowedTeams: strings,
});

const blockStep = storedQuestion.extend({ kind: z.literal('block') });
export type BlockStep = z.output<typeof blockStep>;

const inputStep = storedQuestion.extend({ kind: z.literal('input') });
export type InputStep = z.output<typeof inputStep>;

export const storedTriggerStep = stepBase.extend({
  kind: z.literal('trigger'),
  pipeline: z.string(),
  async: z.boolean(),
  softFail: exitStatuses,
  build: z.object({
    branch: z.string().optional(),
    commit: z.string().optional(),
    message: z.string().optional(),
    env: stringMap,
    metaData: stringMap,
  }),
});
export type TriggerStep = z.output<typeof storedTriggerStep>;

/** What a group may hold. */
const memberStep = z.discriminatedUnion('kind', [commandStep, waitStep, blockStep, inputStep, storedTriggerStep]);
export type MemberStep = z.output<typeof memberStep>;

/** The members of a skipped group are skipped too. */
const groupStep = stepBase.extend({ kind: z.literal('group'), steps: z.array(memberStep) });
export type GroupStep = z.output<typeof groupStep>;

export type Step = MemberStep | GroupStep;

export const storedPipeline = z.object({
  env: stringMap,
  steps: z.array(z.discriminatedUnion('kind', [memberStep, groupStep])),
  /** In the order in which they start. */
  services: z.array(storedService),
});
export type Pipeline = z.output<typeof storedPipeline>;

/** What generators and `if_changed` may ask of the commit that is built. */
export interface Checkout {
  /** By its path from the root. Undefined if there is no such file. */
  read(path: string): Promise<Uint8Array | undefined>;
  /** Undefined if nobody can tell, and then everything counts as changed. */
  changedPaths(): Promise<string[] | undefined>;
}
