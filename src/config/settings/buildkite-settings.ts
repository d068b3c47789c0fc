import { z } from 'zod';
import type { Meanings } from './environment.ts';

export interface BuildkiteOrganization {
  slug: string;
  clusterId: string | undefined;
}

export interface BuildkiteSettings {
  apiToken: string;
  /** Ends in the API's version. */
  apiUrl: string;
  webhookToken: string | undefined;
  organizations: Record<'private' | 'public' | 'canary', BuildkiteOrganization>;
}

const organization = z
  .string()
  .regex(/^[\w-]+$/, "must be an organization's slug, as in buildkite.com/SLUG")
  .optional();

export const buildkiteSchema = z.object({
  BUILDKITE_API_TOKEN: z
    .string()
    .trim()
    .regex(/^[!-~]+$/, 'must be an API access token')
    .optional(),
  BUILDKITE_API_URL: z
    .url({ protocol: /^https?$/, error: 'must be a URL such as https://api.buildkite.com/v2' })
    .default('https://api.buildkite.com/v2'),
  BUILDKITE_WEBHOOK_TOKEN: z.string().optional(),
  BUILDKITE_ORG: organization,
  BUILDKITE_PUBLIC_ORG: organization,
  BUILDKITE_CANARY_ORG: organization,
  BUILDKITE_CLUSTER_ID: z.string().optional(),
  BUILDKITE_PUBLIC_CLUSTER_ID: z.string().optional(),
  BUILDKITE_CANARY_CLUSTER_ID: z.string().optional(),
});

export const buildkiteMeanings: Meanings = [
  [
    'BUILDKITE_API_TOKEN BUILDKITE_ORG',
    'Turn on [Buildkite](../how-to/build-each-release.md), and make it the default runner',
  ],
  ['BUILDKITE_WEBHOOK_TOKEN', 'Without it, builds are only polled'],
  ['BUILDKITE_API_URL', 'The REST root, with or without `/v2`'],
  [
    'BUILDKITE_PUBLIC_ORG BUILDKITE_CANARY_ORG',
    'The organizations of `public` and `canary` pipelines',
    '`BUILDKITE_ORG`',
  ],
  [
    'BUILDKITE_CLUSTER_ID BUILDKITE_PUBLIC_CLUSTER_ID BUILDKITE_CANARY_CLUSTER_ID',
    'The cluster of each kind of pipeline. The first also serves the others in its organization',
    'The default cluster',
  ],
];

type Values = z.output<typeof buildkiteSchema>;

export function toBuildkiteSettings(values: Values): BuildkiteSettings | undefined {
  const { BUILDKITE_API_TOKEN: apiToken, BUILDKITE_ORG: main, BUILDKITE_CLUSTER_ID: mainCluster } = values;
  if (!apiToken || !main) return undefined;
  const organization = (slug = main, clusterId?: string): BuildkiteOrganization => ({
    slug,
    clusterId: clusterId ?? (slug === main ? mainCluster : undefined),
  });
  return {
    apiToken,
    apiUrl: values.BUILDKITE_API_URL.replace(/(\/v2)?\/?$/, '/v2'),
    webhookToken: values.BUILDKITE_WEBHOOK_TOKEN,
    organizations: {
      private: organization(),
      public: organization(values.BUILDKITE_PUBLIC_ORG, values.BUILDKITE_PUBLIC_CLUSTER_ID),
      canary: organization(values.BUILDKITE_CANARY_ORG, values.BUILDKITE_CANARY_CLUSTER_ID),
    },
  };
}

/** A server that has none of Buildkite's settings lacks nothing. */
export function buildkiteNeeds(values: Values): [string, Record<string, unknown>][] {
  const { BUILDKITE_API_TOKEN, BUILDKITE_ORG, BUILDKITE_WEBHOOK_TOKEN } = values;
  if (BUILDKITE_API_TOKEN && BUILDKITE_ORG) return [['Buildkite webhooks are refused', { BUILDKITE_WEBHOOK_TOKEN }]];
  const isBegun = BUILDKITE_API_TOKEN ?? BUILDKITE_ORG ?? BUILDKITE_WEBHOOK_TOKEN;
  return isBegun ? [['Buildkite is off', { BUILDKITE_API_TOKEN, BUILDKITE_ORG }]] : [];
}
