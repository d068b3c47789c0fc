import { resolve } from 'node:path';
import { z } from 'zod';
import { type Environment, SettingsError, withoutEmpty } from '../../config/settings/environment.ts';
import { withoutEndSlashes } from '../../lib/text.ts';

const INPUT_PREFIX = 'INPUT_';

const text = z.string().trim().optional();
const flag = z.stringbool({ truthy: ['true'], falsy: ['false'], error: 'must be true or false' }).default(false);
const fromRunner = z.string({ error: 'is not set. This runs only as a step of a GitHub Actions job' });
const address = z.url({ protocol: /^https?$/, error: 'must be a URL' }).transform(withoutEndSlashes);

/** As action.yml describes them. */
export const inputsSchema = z.object({
  token: text,
  'app-id': z.coerce.number({ error: "must be the App's id, which is a number" }).optional(),
  'private-key': text,
  'git-key': text,
  'git-key-passphrase': z.string().optional(),
  'git-email': text,
  'git-name': text,
  directory: z.string().default('.'),
  only: z
    .string()
    .default('')
    .transform((names) => names.split(/[\n,]/).flatMap((name) => name.trim() || [])),
  now: flag,
  'dry-run': flag,
  repeat: flag,
  skip: flag,
  latest: flag,
});

const runnerSchema = z.object({
  GITHUB_EVENT_NAME: fromRunner,
  GITHUB_EVENT_PATH: z.string().optional(),
  GITHUB_REPOSITORY: fromRunner,
  GITHUB_WORKSPACE: z.string().default('.'),
  GITHUB_API_URL: address.default('https://api.github.com'),
  GITHUB_SERVER_URL: address.default('https://github.com'),
});

export type Inputs = z.output<typeof inputsSchema>;

export interface ActionSettings extends z.output<typeof runnerSchema> {
  inputs: Inputs;
  /** Where the repository is checked out. */
  checkout: string;
  /** The job's variables without the inputs, which hold the App's private key. */
  environment: Environment;
}

export function readActionSettings(variables: Environment): ActionSettings {
  const entries = Object.entries(variables);
  const isInput = ([name]: [string, unknown]): boolean => name.startsWith(INPUT_PREFIX);
  const given = entries.filter(isInput).map(([name, value]) => [name.slice(INPUT_PREFIX.length).toLowerCase(), value]);
  const inputs = parse(inputsSchema, Object.fromEntries(given), 'The input');
  const runner = parse(runnerSchema, variables, 'The variable');
  return {
    ...runner,
    inputs,
    checkout: resolve(runner.GITHUB_WORKSPACE, inputs.directory),
    environment: Object.fromEntries(entries.filter((entry) => !isInput(entry))),
  };
}

function parse<Values>(schema: z.ZodType<Values>, values: Environment, kind: string): Values {
  const parsed = schema.safeParse(withoutEmpty(values));
  if (parsed.success) return parsed.data;
  throw new SettingsError(
    parsed.error.issues.map(({ path, message }) => `${kind} ${path.join()} ${message}.`).join(' '),
  );
}
