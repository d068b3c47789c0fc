import { z } from 'zod';
import { DAY_MS } from '../../lib/duration.ts';
import { type Environment, type Meanings, parseEnvironment, SettingsError } from './environment.ts';
import { registryAddress } from './registry-settings.ts';
import { days } from './retention-settings.ts';

export interface BucketSettings {
  /** What an object's key is appended to. It ends in a slash. */
  url: string;
  region: string;
  credentials: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

export interface ArtifactoryLayout {
  /** The name of a channel's repository, with `{channel}` in it. */
  repository: string;
  basePath: string[];
}

export interface StoreSettings {
  /** Without one, contents are kept in the data directory. */
  bucket: BucketSettings | undefined;
  /** How long the files of a version are kept that no channel needs. Absent if for ever. */
  keepMs: number | undefined;
  artifactory: ArtifactoryLayout;
}

const word = z
  .string()
  .trim()
  .regex(/^[!-~]+$/, 'must be one word');
const path = z.string().regex(/^\/?(\w[\w.-]*(\/|$))*$/, 'must be a path such as com/example');

const bucketSchema = z.object({
  S3_BUCKET: z
    .string()
    .regex(/^\w[\w.-]+$/, "must be a bucket's name")
    .optional(),
  S3_ENDPOINT: registryAddress.optional(),
  S3_REGION: z
    .string()
    .regex(/^[\w-]+$/, 'must be a region such as eu-west-1')
    .default('us-east-1'),
  S3_PREFIX: path.default(''),
  S3_ACCESS_KEY_ID: word.optional(),
  S3_SECRET_ACCESS_KEY: word.optional(),
  S3_SESSION_TOKEN: word.optional(),
});

export const storeSchema = bucketSchema.extend({
  EXPEDITOR_KEEP_ARTIFACTS_DAYS: days.default(90),
  ARTIFACTORY_REPOSITORY: z
    .string()
    .regex(/^[\w.-]*\{channel\}[\w.-]*$/, 'must be a name such as omnibus-{channel}-local')
    .default('omnibus-{channel}-local'),
  ARTIFACTORY_BASE_PATH: path.default('com/getchef'),
});

export const storeMeanings: Meanings = [
  ['S3_BUCKET S3_ACCESS_KEY_ID S3_SECRET_ACCESS_KEY', 'A bucket for [artifacts](artifacts.md)', 'The data directory'],
  ['S3_ENDPOINT S3_REGION', 'Where the bucket is', "Amazon's, `us-east-1`"],
  ['S3_PREFIX S3_SESSION_TOKEN', 'A directory in the bucket; the token of temporary credentials'],
  [
    'ARTIFACTORY_REPOSITORY ARTIFACTORY_BASE_PATH',
    "Each channel's repository in Artifactory, and the products' directory in it",
  ],
  ['EXPEDITOR_KEEP_ARTIFACTS_DAYS', 'Retention of the files of a version that no channel needs'],
];

type Values = z.output<typeof storeSchema>;

export function toStoreSettings(values: Values): StoreSettings {
  return {
    bucket: toBucketSettings(values),
    keepMs: values.EXPEDITOR_KEEP_ARTIFACTS_DAYS * DAY_MS || undefined,
    artifactory: { repository: values.ARTIFACTORY_REPOSITORY, basePath: segments(values.ARTIFACTORY_BASE_PATH) },
  };
}

/** For a command that needs none of the server's other settings. */
export function readBucketSettings(environment: Environment): BucketSettings | undefined {
  return toBucketSettings(parseEnvironment(bucketSchema, environment));
}

/** Half a configuration is refused, since files would quietly go to the wrong place. */
function toBucketSettings(values: z.output<typeof bucketSchema>): BucketSettings | undefined {
  const { S3_BUCKET: name, S3_REGION: region, S3_ENDPOINT: endpoint, S3_SESSION_TOKEN: sessionToken } = values;
  const { S3_ACCESS_KEY_ID: accessKeyId, S3_SECRET_ACCESS_KEY: secretAccessKey } = values;
  if (!name) return undefined;
  if (!accessKeyId || !secretAccessKey) {
    throw new SettingsError('S3_BUCKET needs S3_ACCESS_KEY_ID and S3_SECRET_ACCESS_KEY. Set both.');
  }
  // Amazon's certificate does not cover a bucket's own host name if there is a dot in it.
  const amazon = name.includes('.') ? `s3.${region}.amazonaws.com/${name}` : `${name}.s3.${region}.amazonaws.com`;
  const root = endpoint ? `${endpoint}/${name}` : `https://${amazon}`;
  return {
    url: `${[root, ...segments(values.S3_PREFIX)].join('/')}/`,
    region,
    credentials: { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }) },
  };
}

function segments(text: string): string[] {
  return text.split('/').filter(Boolean);
}
