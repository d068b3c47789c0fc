import { z } from 'zod';
import { accountList, secretsOrFlag } from '../../config/secrets-schema.ts';
import { line, listOf, repositoryPath, section } from '../../config/values.ts';
import { withoutEndSlashes } from '../../lib/text.ts';
import { servicesSchema } from '../supervision/schema.ts';
import { agents, retry, softFail } from './attributes.ts';
import { either, flag, integer, text, variables } from './values.ts';

// The `expeditor:` block, at the top of a file and on a step.

const words = listOf(text);

const shared = {
  privileged: flag.optional(),
  'single-use': flag.optional(),
  environment: words.optional(),
  'propagate-environment': flag.optional(),
  shell: words.optional(),
  'os-version': text.optional(),
  os_version: text.optional(),
};

const EXECUTORS = {
  docker: section({
    ...shared,
    image: text.optional(),
    host_os: z.enum(['linux', 'windows']).optional(),
    user: text.optional(),
    workdir: text.optional(),
    entrypoint: text.optional(),
    command: words.optional(),
  }).optional(),
  linux: section(shared).optional(),
  windows: section(shared).optional(),
  macos: section({ ...shared, 'vm-name': text.optional(), 'inherit-environment-vars': flag.optional() }).optional(),
};

/** `docker:` with nothing below it, or just `docker`, still asks for a container. */
function withOptions(value: unknown): unknown {
  if (typeof value === 'string') return { [value]: {} };
  return Object.fromEntries(Object.entries(value as object).map(([kind, options]) => [kind, options ?? {}]));
}

const executorMap = z.preprocess(withOptions, section(EXECUTORS));
const executors = either({ string: executorMap, map: executorMap }, 'must be docker, linux, windows or macos');

const common = {
  secrets: secretsOrFlag.optional(),
  accounts: accountList.optional(),
  account: accountList.optional(),
  cached_folders: listOf(text.transform(withoutEndSlashes).pipe(repositoryPath)).optional(),
};

export const stepBlock = section({
  ...common,
  executor: executors.refine((kinds) => Object.keys(kinds ?? {}).length <= 1, 'must name one executor').optional(),
  sequences: listOf(line).optional(),
});

const stepDefaults = section({
  timeout_in_minutes: integer(1).optional(),
  retry: retry.optional(),
  env: variables.optional(),
  agents: agents.optional(),
  soft_fail: softFail.optional(),
});

export const pipelineBlock = section({
  ...common,
  defaults: section({ buildkite: stepDefaults.optional(), executor: executors.optional() }).optional(),
  services: servicesSchema.optional(),
});

export type StepBlock = z.output<typeof stepBlock>;
export type PipelineBlock = z.output<typeof pipelineBlock>;
export type Executors = z.output<typeof executors>;
