import { randomBytes } from 'node:crypto';
import { LastingFault, messageOf, PassingFault } from '../../../lib/faults.ts';
import { type AppCredentials, installationUrl, redeemManifestCode } from '../../../services/github/registration.ts';
import type { Connections } from '../../connections.ts';
import { isSameToken } from '../../http/bearer.ts';
import { HttpError } from '../../http/errors.ts';
import { newSecret } from '../sign-in/secrets.ts';
import type { AppChoice } from './manifests.ts';

/** With no webhook, a merge waits for the next look. That costs one API request for each hundred repositories. */
export const POLL_SECONDS = 30;

interface Attempt {
  choice: AppChoice;
  /** GitHub gives them once, so they are kept in case they cannot be stored at the first try. */
  credentials?: AppCredentials | undefined;
}

/** The making of the GitHub App, by whoever holds the token that this process printed. It is good for one App. */
export class FirstRun {
  readonly token = newSecret();
  readonly connections: Connections;
  /** By their `state`. */
  readonly #attempts = new Map<string, Attempt>();

  constructor(connections: Connections) {
    this.connections = connections;
  }

  requireToken(given: string | undefined): void {
    this.#requireOpen();
    if (given && isSameToken(given, this.token)) return;
    throw new HttpError(
      403,
      'wrong_token',
      'Set-up takes the link that the server printed at its latest start. Open that.',
    );
  }

  /** Gives the `state` that GitHub must bring back. */
  begin(choice: AppChoice): string {
    const state = newSecret();
    this.#attempts.set(state, { choice });
    return state;
  }

  /** Puts the new App to use, and gives the address at which it is installed. */
  async finish(state: string, code: string): Promise<string> {
    const attempt = this.#attempts.get(state);
    if (!attempt || !code)
      throw new HttpError(400, 'unknown_state', 'This set-up was not begun here. Open the printed link again.');
    const credentials = attempt.credentials ?? (await redeem(attempt.choice, code));
    attempt.credentials = credentials;
    this.#requireOpen();
    try {
      this.connections.add(settingsOf(attempt.choice, credentials));
    } catch (error) {
      const message = `The App was made, but its key could not be stored: ${messageOf(error)}. Fix that, and reload this page.`;
      throw new HttpError(500, 'not_stored', message);
    }
    this.#attempts.clear();
    return installationUrl(credentials);
  }

  #requireOpen(): void {
    if (!this.connections.needsApp)
      throw new HttpError(404, 'closed', 'Set-up is closed, since this server has been given its GitHub App.');
  }
}

async function redeem({ apiUrl }: AppChoice, code: string): Promise<AppCredentials> {
  const credentials = await redeemManifestCode(apiUrl, code).catch((fault: unknown) => {
    if (!(fault instanceof PassingFault || fault instanceof LastingFault)) throw fault;
    const message = `The App's key could not be fetched from ${apiUrl}. Reload this page within the hour.\n${fault.message}`;
    throw new HttpError(502, 'github_unavailable', message);
  });
  if (credentials) return credentials;
  throw new HttpError(
    400,
    'unknown_code',
    'GitHub does not know this code, which is good for one hour. Delete the App there, and open the printed link again.',
  );
}

function settingsOf({ apiUrl, webUrl, hasWebhook }: AppChoice, app: AppCredentials): Record<string, string> {
  return {
    APP_ID: String(app.id),
    PRIVATE_KEY: Buffer.from(app.pem).toString('base64'),
    // GitHub may give none for a webhook that is off. This one is ready for the day that it is turned on.
    WEBHOOK_SECRET: app.webhook_secret || randomBytes(20).toString('hex'),
    GITHUB_CLIENT_ID: app.client_id,
    GITHUB_CLIENT_SECRET: app.client_secret,
    GITHUB_API_URL: apiUrl,
    GITHUB_URL: webUrl,
    ...(!hasWebhook && { EXPEDITOR_CATCH_UP_SECONDS: String(POLL_SECONDS) }),
  };
}
