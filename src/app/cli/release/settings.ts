import { z } from 'zod';
import type { Environment, Meanings } from '../../../config/settings/environment.ts';
import { parseEnvironment, readEnvironment, withoutEmpty } from '../../../config/settings/environment.ts';
import { gitSigningKeys, type SigningKey, toSigningKey } from '../../../config/settings/git-signing.ts';
import { withoutEndSlashes } from '../../../lib/text.ts';

/** Where CI systems name the branch that a job is for. They leave the checkout on a detached head. */
const BRANCH_VARIABLES = [
  ...['GITHUB_REF', 'GITHUB_REF_NAME', 'CI_COMMIT_BRANCH', 'BUILDKITE_BRANCH', 'CIRCLE_BRANCH', 'BITBUCKET_BRANCH'],
  ...['BUILD_SOURCEBRANCH', 'TRAVIS_BRANCH', 'DRONE_BRANCH', 'BRANCH_NAME', 'GIT_BRANCH', 'CI_COMMIT_REF_NAME'],
];

const address = z.url({ protocol: /^https?$/, error: 'must be a URL' }).transform(withoutEndSlashes);

export const jobSchema = z.object({
  GITHUB_TOKEN: z.string().trim().optional(),
  GITHUB_REPOSITORY: z
    .string()
    .regex(/^[\w.-]+\/[\w.-]+$/, 'must be owner/name')
    .optional(),
  GITHUB_API_URL: address.default('https://api.github.com'),
  GITHUB_SERVER_URL: address.optional(),
  SLACK_BOT_TOKEN: z.string().trim().optional(),
  SLACK_API_URL: z.string().default('https://slack.com/api/'),
  ...gitSigningKeys,
  EXPEDITOR_SIGNING_SECRET: z.string().optional(),
  EXPEDITOR_SCRIPT_TIMEOUT_SECONDS: z.coerce.number().positive('must be a number above zero').default(1800),
});

export const jobMeanings: Meanings = [
  ['GITHUB_TOKEN GITHUB_REPOSITORY', 'A token and `owner/name`, with which `release` reaches GitHub'],
  ['GITHUB_SERVER_URL', "The root of GitHub's pages, for `release`", 'From `GITHUB_API_URL`'],
];

export type JobSettings = z.output<typeof jobSchema> & { environment: Environment; signingKey: SigningKey | undefined };

/** A job reads only its own few settings, so that it never stumbles over a server's. */
export function readJobSettings(): JobSettings {
  const environment = withoutEmpty(readEnvironment());
  const values = parseEnvironment(jobSchema, environment);
  return { ...values, environment, signingKey: toSigningKey(values) };
}

/** A tag or a pull request keeps its `refs/` name, so it is never taken for a release branch. */
export function branchOfJob({ environment }: JobSettings): string | undefined {
  const named = BRANCH_VARIABLES.map((name) => environment[name]).find(Boolean);
  return named?.replace(/^(?:refs\/heads|origin)\//, '');
}
