import type { Context } from 'hono';
import type { Settings } from '../../../config/settings/settings.ts';
import type { Services } from '../../../features/server/services.ts';
import { LastingFault } from '../../../lib/faults.ts';
import type { Person } from '../../../release/channels/people.ts';
import { authorizeUrl, describeUser, redeemCode, type WebFlow } from '../../../services/github/users.ts';
import { isSameToken } from '../../http/bearer.ts';
import { HttpError } from '../../http/errors.ts';
import { cookieOf } from './cookies.ts';
import { localPath, ownOrigin } from './origin.ts';
import { askGitHub } from './people.ts';
import { derive, newSecret } from './secrets.ts';

export const CALLBACK = '/sign-in/github/callback';

const FLOW_SECONDS = 600;

const refused = (message: string): HttpError => new HttpError(403, 'sign_in_refused', message);

/** Returns the address at GitHub. A cookie ties the flow to this browser, so a stranger makes us store nothing. */
export function beginFlow(context: Context, settings: Settings, next: string): string {
  const secret = newSecret();
  const url = authorizeUrl(flowOf(context, settings, secret).flow);
  cookieOf(context, settings, 'flow').set(`${secret}${next}`, FLOW_SECONDS);
  return url;
}

/** Reads what `beginFlow` left in the browser. */
export function pendingFlow(context: Context, settings: Settings): { secret: string; next: string } {
  const [, secret = '', next] = /^([^/]+)(.*)$/.exec(cookieOf(context, settings, 'flow').value ?? '') ?? [];
  return { secret, next: localPath(next) };
}

export async function finishFlow(context: Context, services: Services): Promise<{ person: Person; token: string }> {
  const { secret } = pendingFlow(context, services.settings);
  const { flow, apiUrl } = flowOf(context, services.settings, secret);
  const { state = '', code, error } = context.req.query();
  if (!secret || !isSameToken(state, flow.state))
    throw refused('This sign-in took too long, or was not begun in this browser. Try again.');
  cookieOf(context, services.settings, 'flow').clear();
  if (error === 'access_denied') throw refused('You cancelled the sign-in on GitHub.');
  if (!code) throw refused(`GitHub refused the sign-in. The App's callback URLs must include ${flow.callbackUrl}.`);
  const token = await redeemCode(flow, code).catch((fault: unknown) => {
    if (fault instanceof LastingFault) throw refused(fault.message);
    return askGitHub<never>(services.log, Promise.reject(fault));
  });
  const person = await askGitHub(services.log, describeUser(apiUrl, token));
  if (!person) throw refused('GitHub did not take its own token. The operator has to check GITHUB_URL.');
  return { person, token };
}

function flowOf(context: Context, settings: Settings, secret: string): { flow: WebFlow; apiUrl: string } {
  const { github, githubClient: client, githubUrl: webUrl } = settings;
  if (!github || !client) {
    const message = 'Sign-in by GitHub is off. It takes the App, GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET.';
    throw new HttpError(404, 'not_configured', message);
  }
  const callbackUrl = ownOrigin(context, settings) + CALLBACK;
  const flow = { webUrl, client, callbackUrl, state: derive(secret, 'state'), verifier: derive(secret, 'verifier') };
  return { flow, apiUrl: github.apiUrl };
}
