import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../lib/faults.ts';
import { type Compat, compat } from '../schema.ts';
import { type BuildkiteSettings, buildkiteNeeds, buildkiteSchema, toBuildkiteSettings } from './buildkite-settings.ts';
import {
  DEFAULT_DATA_DIR,
  type Environment,
  localUrl,
  type Meanings,
  parseEnvironment,
  SettingsError,
} from './environment.ts';
import { gitSigningKeys, type SigningKey, toSigningKey } from './git-signing.ts';
import { installed } from './installation.ts';
import { type Policy, readPolicy } from './policy.ts';
import { type RegistrySettings, registryKeys, toRegistrySettings } from './registry-settings.ts';
import { type GivenKeys, repositoryKeyKeys, toGivenKeys } from './repository-key.ts';
import { type RetentionSettings, retentionSchema, toRetentionSettings } from './retention-settings.ts';
import { type StoreSettings, storeSchema, toStoreSettings } from './store-settings.ts';
import { readVaultSettings, type VaultSettings, vaultKeys } from './vault-settings.ts';

export interface GitHubSettings {
  appId: number;
  privateKey: string;
  apiUrl: string;
}

/** The App as GitHub's sign-in knows it. */
export interface GitHubClient {
  id: string;
  secret: string;
}

export interface SlackSettings {
  botToken: string;
  apiUrl: string;
}

/** A service whose settings are absent is off. */
export interface Settings {
  host: string;
  port: number;
  url: string;
  /** False if `url` is only where the server listens. */
  hasPublicUrl: boolean;
  dataDir: string;
  token: string | undefined;
  databaseUrl: string | undefined;
  redisUrl: string | undefined;
  store: StoreSettings;
  retention: RetentionSettings;
  github: GitHubSettings | undefined;
  githubClient: GitHubClient | undefined;
  /** The root of GitHub's pages. */
  githubUrl: string;
  webhookSecret: string | undefined;
  slack: SlackSettings | undefined;
  slackSigningSecret: string | undefined;
  /** Turns Socket Mode on. */
  slackAppToken: string | undefined;
  slackApiUrl: string;
  buildkite: BuildkiteSettings | undefined;
  signingSecret: string | undefined;
  signingKey: SigningKey | undefined;
  repositoryKeys: GivenKeys | undefined;
  vault: VaultSettings | undefined;
  registries: RegistrySettings;
  policy: Policy;
  compat: Compat;
  catchUpMs: number;
  /** Work that has been due for this long is warned of, and so is a disk with less room than this. */
  overdueMs: number;
  lowDiskBytes: number;
  scriptTimeoutMs: number;
  stopTimeoutMs: number;
  /** How long a server that is stopping goes on answering, at the least. */
  stopDelayMs: number;
  /** False if no pull request is to be told of its release, whatever its config says. */
  releaseComments: boolean;
  /** How many jobs of local builds this worker runs at once. */
  buildJobs: number;
  jobTimeoutMs: number;
  sandbox: Values['EXPEDITOR_SANDBOX'];
  /** What a script must not see, even where it lies among the system's files. */
  privatePaths: string[];
  logLevel: string;
  /** What is off, and which settings would turn it on. */
  warnings: string[];
}

const url = (protocol: RegExp, example: string): z.ZodURL =>
  z.url({ protocol, error: `must be a URL such as ${example}` });
const whole = (min: number, max: number): z.ZodCoercedNumber => {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number(error).int(error).min(min, error).max(max, error);
};
const DAY = 86_400;

export const settingsSchema = z.object({
  HOST: z.string().default('127.0.0.1'),
  PORT: whole(0, 65_535).default(3000),
  EXPEDITOR_URL: url(/^https?$/, 'https://expeditor.example.com').optional(),
  EXPEDITOR_DATA_DIR: z.string().default(DEFAULT_DATA_DIR),
  EXPEDITOR_TOKEN: z.string().optional(),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must be a URL such as postgres://user:password@host/database')
    .optional(),
  REDIS_URL: url(/^rediss?$/, 'redis://host:6379').optional(),
  ...storeSchema.shape,
  ...retentionSchema.shape,
  APP_ID: whole(1, Number.MAX_SAFE_INTEGER).optional(),
  PRIVATE_KEY: z.string().optional(),
  PRIVATE_KEY_PATH: z.string().optional(),
  WEBHOOK_SECRET: z.string().optional(),
  GITHUB_API_URL: url(/^https?$/, 'https://github.example.com/api/v3').default('https://api.github.com'),
  GITHUB_URL: url(/^https?$/, 'https://github.example.com').optional(),
  GITHUB_CLIENT_ID: z.string().optional(),
  GITHUB_CLIENT_SECRET: z.string().optional(),
  SLACK_SIGNING_SECRET: z.string().optional(),
  SLACK_BOT_TOKEN: z.string().optional(),
  SLACK_APP_TOKEN: z.string().optional(),
  SLACK_API_URL: url(/^https?$/, 'https://slack.com/api/').default('https://slack.com/api/'),
  ...vaultKeys,
  ...buildkiteSchema.shape,
  ...registryKeys,
  ...gitSigningKeys,
  ...repositoryKeyKeys,
  EXPEDITOR_SIGNING_SECRET: z.string().min(32, 'must be at least 32 characters long').optional(),
  EXPEDITOR_POLICY: z.string().optional(),
  EXPEDITOR_COMPAT: z.enum(compat.options, 'must be chef or default').default('default'),
  EXPEDITOR_CATCH_UP_SECONDS: whole(1, 7 * DAY).default(300),
  EXPEDITOR_OVERDUE_SECONDS: whole(1, DAY).default(60),
  EXPEDITOR_LOW_DISK_MB: whole(0, 2 ** 30).default(2048),
  EXPEDITOR_SCRIPT_TIMEOUT_SECONDS: whole(1, DAY).default(1800),
  EXPEDITOR_STOP_TIMEOUT_SECONDS: whole(0, DAY).default(8),
  EXPEDITOR_STOP_DELAY_SECONDS: whole(0, 3600).default(0),
  EXPEDITOR_RELEASE_COMMENTS: z.enum(['on', 'off'], 'must be on or off').default('on'),
  EXPEDITOR_BUILD_JOBS: whole(0, 1000).default(4),
  EXPEDITOR_JOB_TIMEOUT_SECONDS: whole(1, 7 * DAY).default(4 * 3600),
  EXPEDITOR_SANDBOX: z.enum(['required', 'auto', 'off'], 'must be required, auto or off').default('auto'),
  LOG_LEVEL: z
    .enum(['debug', 'info', 'warn', 'error', 'silent'], 'must be debug, info, warn, error or silent')
    .default('info'),
});

export const serverMeanings: Meanings = [
  ['HOST PORT', 'Where the server listens'],
  [
    'EXPEDITOR_URL',
    "The server's public address, which the command line talks to. Without it, Slack and GitHub get no dashboard links",
    'From `HOST` and `PORT`',
  ],
  ['EXPEDITOR_DATA_DIR', 'Holds the embedded database, artifacts, cached clones and checkouts'],
  ['EXPEDITOR_TOKEN', 'Gives full access to the API', 'Generated into `token` in the data directory'],
  ['DATABASE_URL', 'PostgreSQL for the journal', 'Embedded'],
  ['REDIS_URL', 'Redis for the queue', "The journal's database"],
  ['EXPEDITOR_POLICY', 'The path of the [policy file](policy.md)', 'No grants'],
  ['EXPEDITOR_SANDBOX', '`required`, `auto` or `off`: whether scripts run in bubblewrap'],
  ['EXPEDITOR_COMPAT', '`chef` makes that the [style](changelog.md) of configs with no `compat` key'],
  [
    'EXPEDITOR_RELEASE_COMMENTS',
    '`off` turns the [release comment](../how-to/notify.md#the-release-comment) off for every project',
  ],
  [
    'EXPEDITOR_SIGNING_SECRET',
    'The root of the secrets that [sign notifications](../how-to/notify.md); 32 characters or more',
    "From the App's key",
  ],
  [
    'EXPEDITOR_CATCH_UP_SECONDS',
    'How often to look for projects, merges and finished builds that no webhook announced',
  ],
  [
    'EXPEDITOR_OVERDUE_SECONDS EXPEDITOR_LOW_DISK_MB',
    'How long work may wait, and how little disk may be left, before the server [warns](../how-to/monitor.md)',
  ],
  ['EXPEDITOR_SCRIPT_TIMEOUT_SECONDS', 'The time limit of a script with no `timeout`'],
  [
    'EXPEDITOR_BUILD_JOBS',
    'How many jobs of [local builds](local-builds.md) a worker runs at once. `0` leaves them to other workers',
  ],
  ['EXPEDITOR_JOB_TIMEOUT_SECONDS', 'The time limit of such a job with no `timeout_in_minutes`'],
  ['EXPEDITOR_STOP_TIMEOUT_SECONDS', 'How long runs and local jobs may go on after SIGTERM'],
  ['EXPEDITOR_STOP_DELAY_SECONDS', 'The least time that the server keeps answering after SIGTERM'],
  ['LOG_LEVEL', '`debug`, `info`, `warn`, `error` or `silent`. The log is JSON lines on standard error'],
];

export const connectionMeanings: Meanings = [
  ['APP_ID', "The GitHub App's id"],
  ['PRIVATE_KEY PRIVATE_KEY_PATH', 'Its key, as PEM'],
  ['WEBHOOK_SECRET', 'Without it, every webhook is refused'],
  ['GITHUB_API_URL', 'The REST root. On Enterprise Server it ends in `/api/v3`'],
  ['GITHUB_URL', "The root of GitHub's pages", 'From `GITHUB_API_URL`'],
  [
    'GITHUB_CLIENT_ID GITHUB_CLIENT_SECRET',
    "The App's client, which turns on [sign-in by GitHub](../how-to/sign-in.md)",
  ],
  ['SLACK_SIGNING_SECRET', 'Turns on the slash command'],
  ['SLACK_APP_TOKEN', 'Turns it on by Socket Mode: an app-level token with `connections:write`'],
  ['SLACK_BOT_TOKEN', 'Turns on reports and other Slack messages'],
  ['SLACK_API_URL', "Slack's Web API"],
];

type Values = z.output<typeof settingsSchema>;

/** A file that was cut short looks like this, and has lost its list of owners. */
const EMPTY_POLICY = 'The file that EXPEDITOR_POLICY names is empty, so every owner is served and nothing is granted.';

export function readSettings(environment: Environment): Settings {
  const values = parseEnvironment(settingsSchema, environment);
  const privateKey = readPrivateKey(values);
  const policy = readPolicy(values.EXPEDITOR_POLICY);
  const apiUrl = values.GITHUB_API_URL.replace(/\/$/, '');
  const { GITHUB_CLIENT_ID: id, GITHUB_CLIENT_SECRET: secret } = values;
  return {
    host: values.HOST,
    port: values.PORT,
    url: values.EXPEDITOR_URL?.replace(/\/$/, '') ?? localUrl(values.HOST, values.PORT),
    hasPublicUrl: values.EXPEDITOR_URL !== undefined,
    dataDir: resolve(values.EXPEDITOR_DATA_DIR),
    token: values.EXPEDITOR_TOKEN,
    databaseUrl: values.DATABASE_URL,
    redisUrl: values.REDIS_URL,
    store: toStoreSettings(values),
    retention: toRetentionSettings(values),
    github: values.APP_ID && privateKey ? { appId: values.APP_ID, privateKey, apiUrl } : undefined,
    githubClient: id && secret ? { id, secret } : undefined,
    githubUrl: values.GITHUB_URL?.replace(/\/$/, '') ?? webRootOf(apiUrl),
    webhookSecret: values.WEBHOOK_SECRET,
    slack: values.SLACK_BOT_TOKEN ? { botToken: values.SLACK_BOT_TOKEN, apiUrl: values.SLACK_API_URL } : undefined,
    slackSigningSecret: values.SLACK_SIGNING_SECRET,
    slackAppToken: values.SLACK_APP_TOKEN,
    slackApiUrl: values.SLACK_API_URL,
    buildkite: toBuildkiteSettings(values),
    signingSecret: values.EXPEDITOR_SIGNING_SECRET,
    signingKey: toSigningKey(values),
    repositoryKeys: toGivenKeys(values),
    vault: readVaultSettings(environment),
    registries: toRegistrySettings(values),
    policy,
    compat: values.EXPEDITOR_COMPAT,
    catchUpMs: values.EXPEDITOR_CATCH_UP_SECONDS * 1000,
    overdueMs: values.EXPEDITOR_OVERDUE_SECONDS * 1000,
    lowDiskBytes: values.EXPEDITOR_LOW_DISK_MB * 2 ** 20,
    scriptTimeoutMs: values.EXPEDITOR_SCRIPT_TIMEOUT_SECONDS * 1000,
    stopTimeoutMs: values.EXPEDITOR_STOP_TIMEOUT_SECONDS * 1000,
    stopDelayMs: values.EXPEDITOR_STOP_DELAY_SECONDS * 1000,
    releaseComments: values.EXPEDITOR_RELEASE_COMMENTS === 'on',
    buildJobs: values.EXPEDITOR_BUILD_JOBS,
    jobTimeoutMs: values.EXPEDITOR_JOB_TIMEOUT_SECONDS * 1000,
    sandbox: values.EXPEDITOR_SANDBOX,
    privatePaths: listPrivatePaths(values),
    logLevel: values.LOG_LEVEL,
    warnings: [...describeMissing(values), ...(values.EXPEDITOR_POLICY && policy.isEmpty ? [EMPTY_POLICY] : [])],
  };
}

/** Enterprise Server has its API below /api/v3, and github.com and ghe.com have theirs on a host of its own. */
function webRootOf(apiUrl: string): string {
  return apiUrl.endsWith('/api/v3') ? apiUrl.replace(/\/api\/v3$/, '') : apiUrl.replace('://api.', '://');
}

/** Takes the key as PEM, as PEM on one line with `\n` for its line breaks, or as base64 of the PEM. */
export function readPrivateKey({
  PRIVATE_KEY,
  PRIVATE_KEY_PATH,
}: Pick<Values, 'PRIVATE_KEY' | 'PRIVATE_KEY_PATH'>): string | undefined {
  try {
    const written = PRIVATE_KEY ?? (PRIVATE_KEY_PATH && readFileSync(PRIVATE_KEY_PATH, 'utf8'));
    if (written === undefined) return undefined;
    const pem = written.includes('-----BEGIN') ? written.replaceAll('\\n', '\n') : Buffer.from(written, 'base64');
    return createPrivateKey(pem).export({ type: 'pkcs8', format: 'pem' }).toString();
  } catch (error) {
    const name = PRIVATE_KEY ? 'PRIVATE_KEY' : 'PRIVATE_KEY_PATH';
    throw new SettingsError(
      `${name} does not give a private key (${messageOf(error)}). Use the .pem file from the GitHub App's settings page.`,
    );
  }
}

function listPrivatePaths(values: Values): string[] {
  const keys = [values.PRIVATE_KEY_PATH, values.EXPEDITOR_GIT_KEY_PATH, values.EXPEDITOR_REPOSITORY_KEY_PATH];
  const paths = [installed(), '.env', values.EXPEDITOR_DATA_DIR, ...keys, values.EXPEDITOR_POLICY];
  return paths.flatMap((path) => (path ? [resolve(path)] : []));
}

function describeMissing(values: Values): string[] {
  const app = {
    APP_ID: values.APP_ID,
    'PRIVATE_KEY (or PRIVATE_KEY_PATH)': values.PRIVATE_KEY ?? values.PRIVATE_KEY_PATH,
  };
  const slackProof = values.SLACK_SIGNING_SECRET ?? values.SLACK_APP_TOKEN;
  const needs: [string, Record<string, unknown>][] = [
    ['GitHub webhooks are refused', { ...app, WEBHOOK_SECRET: values.WEBHOOK_SECRET }],
    ['Slack commands are refused', { 'SLACK_SIGNING_SECRET (or SLACK_APP_TOKEN)': slackProof }],
    ['Runs are not reported to Slack', { SLACK_BOT_TOKEN: values.SLACK_BOT_TOKEN }],
    ...buildkiteNeeds(values),
  ];
  const vaultLogin = { 'VAULT_TOKEN (or VAULT_ROLE_ID)': values.VAULT_TOKEN ?? values.VAULT_ROLE_ID };
  if (values.VAULT_ADDR) needs.push(['Vault is not used', vaultLogin]);
  const client = { GITHUB_CLIENT_ID: values.GITHUB_CLIENT_ID, GITHUB_CLIENT_SECRET: values.GITHUB_CLIENT_SECRET };
  if (Object.values(client).some(Boolean)) needs.push(['Sign-in by GitHub is off', client]);
  return needs.flatMap(([consequence, settings]) => {
    const missing = Object.keys(settings).filter((name) => !settings[name]);
    return missing.length > 0 ? [`${consequence}: set ${missing.join(', ')}.`] : [];
  });
}
