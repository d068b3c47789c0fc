import { z } from 'zod';
import { flag } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Cell, DockerExecutor, MachineExecutor, Plugin } from '../definition/types.ts';

const DOCKER_PLUGIN = /^((https:\/\/)?github\.com\/)?(buildkite-plugins\/)?docker(-buildkite-plugin)?(\.git)?(#|$)/;
const ELSEWHERE = 'or run this pipeline on Buildkite';

/** A container that a step asks for, by its executor or by the `docker` plugin. */
export interface Container extends Omit<DockerExecutor, 'kind' | 'hostOs'> {
  /** What asked for it, for messages. */
  origin: string;
  alwaysPull?: boolean | undefined;
  mountCheckout?: boolean | undefined;
  propagateUser?: boolean | undefined;
  platform?: string | undefined;
  network?: string | undefined;
  volumes?: string[] | undefined;
}

const words = z.array(z.coerce.string());

const pluginOptions = z.strictObject({
  image: z.string(),
  environment: words.default([]),
  privileged: flag.default(false),
  'propagate-environment': flag.default(false),
  'propagate-uid-gid': flag.optional(),
  'always-pull': flag.optional(),
  'mount-checkout': flag.optional(),
  shell: z.union([words, z.literal(false).transform(() => [])]).optional(),
  command: words.optional(),
  entrypoint: z.string().optional(),
  user: z.coerce.string().optional(),
  workdir: z.string().optional(),
  platform: z.string().optional(),
  network: z.string().optional(),
  volumes: words.optional(),
  // These change nothing here.
  'mount-buildkite-agent': flag.optional(),
  debug: flag.optional(),
  init: flag.optional(),
  interactive: flag.optional(),
  tty: flag.optional(),
});

/** The container that a job is to run in, if any. Whatever this runner cannot give a step, it refuses by name. */
export function containerFor({ executor, plugins, buildkiteSecrets }: Cell): Container | undefined {
  if (buildkiteSecrets.length > 0) {
    const names = buildkiteSecrets.join(', ');
    throw new LastingFault(`Only Buildkite has the secrets ${names}. Use expeditor.secrets, ${ELSEWHERE}.`);
  }
  const containers = plugins.map(fromPlugin);
  if (executor?.kind === 'docker') containers.push(fromExecutor(executor));
  else if (executor) requireMachine(executor);
  if (containers.length <= 1) return containers[0];
  throw new LastingFault(
    `${containers.map(({ origin }) => origin).join(' and ')} each want the job. Keep one of them.`,
  );
}

function fromExecutor({ kind, hostOs, ...settings }: DockerExecutor): Container {
  if (hostOs === 'linux') return { ...settings, origin: `The ${kind} executor` };
  throw new LastingFault(
    `The local runner cannot run the ${kind} executor on ${hostOs}. Remove host_os, ${ELSEWHERE}.`,
  );
}

function requireMachine({ kind, privileged, singleUse }: MachineExecutor): void {
  const traits = [privileged && 'privileged', singleUse && 'single-use', kind].filter(Boolean).join(' ');
  if (traits === 'linux' && process.platform === 'linux') return;
  throw new LastingFault(
    `The local runner has no ${traits} machine for the ${kind} executor. Remove it, ${ELSEWHERE}.`,
  );
}

function fromPlugin({ name, options }: Plugin): Container {
  if (!DOCKER_PLUGIN.test(name)) {
    throw new LastingFault(`The local runner does not have the plugin ${name}. Use a command instead, ${ELSEWHERE}.`);
  }
  const { data, error } = pluginOptions.safeParse(options ?? {});
  if (error) {
    const faults = error.issues.map((issue) =>
      issue.code === 'unrecognized_keys'
        ? `it has no ${issue.keys.join(', ')}`
        : `${issue.path.join('.')}: ${issue.message}`,
    );
    throw new LastingFault(
      `The local runner cannot run the plugin ${name} (${faults.join('; ')}). Change it, ${ELSEWHERE}.`,
    );
  }
  return {
    ...data,
    origin: `The plugin ${name}`,
    propagateEnvironment: data['propagate-environment'],
    propagateUser: data['propagate-uid-gid'],
    alwaysPull: data['always-pull'],
    mountCheckout: data['mount-checkout'],
  };
}
