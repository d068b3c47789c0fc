import { createHash } from 'node:crypto';
import type { Octokit } from '@octokit/rest';
import { z } from 'zod';
import type { GitHubClient } from '../../config/settings/settings.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Person } from '../../release/channels/people.ts';
import { PAGE, unless } from './api.ts';
import { statusOf } from './faults.ts';
import { createOctokit } from './octokit.ts';

/** One sign-in by GitHub's web flow, with PKCE. */
export interface WebFlow {
  webUrl: string;
  client: GitHubClient;
  callbackUrl: string;
  state: string;
  verifier: string;
}

// GitHub refuses a code with status 200.
const grantPayload = z.union([z.object({ access_token: z.string().min(1) }), z.object({ error: z.string() })]);
const userPayload = z.object({ id: z.int(), login: z.string().min(1) });
const installationPayload = z.object({ id: z.int(), suspended_at: z.string().nullish() });
const accessPayload = z.object({ id: z.int(), permissions: z.object({ push: z.boolean() }).optional() });

const REMEDIES = new Map([
  ['incorrect_client_credentials', 'The operator has to correct GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET.'],
  ['redirect_uri_mismatch', "The operator has to add this server's callback URL to the App."],
  ['unverified_user_email', 'Verify your email address on GitHub first.'],
]);

export function authorizeUrl({ webUrl, client, callbackUrl, state, verifier }: WebFlow): string {
  const query = new URLSearchParams({
    client_id: client.id,
    redirect_uri: callbackUrl,
    state,
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
  });
  return `${webUrl}/login/oauth/authorize?${query}`;
}

/** The user access token that the code stands for. */
export async function redeemCode({ webUrl, client, callbackUrl, verifier }: WebFlow, code: string): Promise<string> {
  const { data } = await createOctokit(webUrl).request('POST /login/oauth/access_token', {
    headers: { accept: 'application/json' },
    client_id: client.id,
    client_secret: client.secret,
    code,
    redirect_uri: callbackUrl,
    code_verifier: verifier,
  });
  const grant = grantPayload.parse(data);
  if ('access_token' in grant) return grant.access_token;
  throw new LastingFault(`GitHub refused the sign-in (${grant.error}). ${REMEDIES.get(grant.error) ?? 'Try again.'}`);
}

/** Nobody if the token has expired or been revoked. */
export function describeUser(apiUrl: string, token: string): Promise<Person | undefined> {
  return unless([401], describe(createOctokit(apiUrl, { auth: token })));
}

async function describe(octokit: Octokit): Promise<Person> {
  const [user, installations] = await Promise.all([
    octokit.users.getAuthenticated(),
    octokit.paginate(octokit.apps.listInstallationsForAuthenticatedUser, PAGE),
  ]);
  const repositories: z.output<typeof accessPayload>[] = [];
  for (const { id, suspended_at } of z.array(installationPayload).parse(installations))
    if (!suspended_at) repositories.push(...z.array(accessPayload).parse(await listRepositories(octokit, id)));
  return {
    ...userPayload.parse(user.data),
    readable: repositories.map(({ id }) => id),
    writable: repositories.filter(({ permissions }) => permissions?.push).map(({ id }) => id),
  };
}

/** An organisation that turns them away, as for want of single sign-on, does not cost them the others. */
async function listRepositories(octokit: Octokit, installation_id: number): Promise<unknown[]> {
  try {
    return await octokit.paginate(octokit.apps.listInstallationReposForAuthenticatedUser, { installation_id, ...PAGE });
  } catch (fault) {
    if (fault instanceof LastingFault && [403, 404].includes(statusOf(fault) ?? 0)) return [];
    throw fault;
  }
}
