import type { Secrets } from '../../config/secrets-schema.ts';
import { splitPair } from '../../lib/text.ts';
import type { Executors, PipelineBlock, StepBlock } from './block-schema.ts';
import type { Attributes, Settings } from './schema.ts';
import type { CommandStep, Executor, Variables } from './types.ts';

export type PlainCommand = Omit<Attributes<'command'>, 'expeditor'>;

/** What the `expeditor:` blocks of a file and a step ask for together. */
export type Extras = Pick<
  CommandStep,
  'executor' | 'secrets' | 'vaultAccess' | 'accounts' | 'cachedFolders' | 'sequences'
>;

const DEFAULT_IMAGES = { linux: 'chefes/buildkite', windows: 'chefes/buildkite-windows' };

/** Every runner starts from this, so a file means the same on each. Where both set something, the step wins. */
export function withDefaults(
  { expeditor: own = {}, ...step }: Attributes<'command'>,
  { expeditor: shared = {} }: Settings,
): { step: PlainCommand; extras: Extras } {
  const defaults = shared.defaults?.buildkite ?? {};
  const executors = executorsOf(own.executor, shared.defaults?.executor);
  const merged: PlainCommand = { ...step, ...defaults, ...step };
  const env = { ...defaults.env, ...machineVariables(executors), ...step.env };
  if (Object.keys(env).length > 0) merged.env = env;
  if (defaults.retry && step.retry) merged.retry = { ...defaults.retry, ...step.retry };
  return { step: merged, extras: { ...accessOf(own, shared), executor: toExecutor(executors) } };
}

export function agentTags(agents: Settings['agents']): Variables {
  return Array.isArray(agents) ? Object.fromEntries(agents.map(splitPair)) : (agents ?? {});
}

function accessOf(own: StepBlock, shared: PipelineBlock): Omit<Extras, 'executor'> {
  const blocks = [shared, own];
  // `secrets: false` keeps the file's secrets from one step.
  const secrets = own.secrets === false ? [] : blocks.map((block) => block.secrets);
  return {
    secrets: Object.assign({}, ...secrets.filter((each): each is Secrets => typeof each === 'object')),
    vaultAccess: secrets.includes(true),
    accounts: [...new Set(blocks.flatMap(({ accounts = [], account = [] }) => [...accounts, ...account]))],
    cachedFolders: [...new Set(blocks.flatMap((block) => block.cached_folders ?? []))],
    sequences: [...new Set(own.sequences)],
  };
}

/** The defaults give the options of whichever executor a step names, and the executor of a step that names none. */
function executorsOf(own: Executors = {}, defaults: Executors = {}): Executors {
  const [kind] = Object.keys({ ...own, ...defaults }) as (keyof Executors)[];
  return kind ? { [kind]: { ...defaults[kind], ...own[kind] } } : {};
}

/** A machine has every variable already, so only `NAME=value` adds anything. */
function machineVariables({ linux, windows, macos }: Executors): Variables {
  const entries = (linux ?? windows ?? macos)?.environment ?? [];
  return Object.fromEntries(entries.filter((entry) => entry.includes('=')).map(splitPair));
}

export function toExecutor({ docker, ...machines }: Executors): Executor | undefined {
  if (docker) {
    const { host_os: hostOs = 'linux', image = DEFAULT_IMAGES[hostOs], privileged = false, environment = [] } = docker;
    const { shell, user, workdir, entrypoint, command, 'propagate-environment': propagateEnvironment = true } = docker;
    const options = { environment, propagateEnvironment, shell, user, workdir, entrypoint, command };
    return { kind: 'docker', image, hostOs, privileged, ...options };
  }
  const [kind] = Object.keys(machines) as (keyof typeof machines)[];
  const machine = kind && machines[kind];
  if (!machine) return undefined;
  const { privileged = false, 'single-use': singleUse = false } = machine;
  return { kind, privileged, singleUse, osVersion: machine['os-version'] ?? machine.os_version };
}
