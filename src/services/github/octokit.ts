import { Octokit } from '@octokit/rest';
import { PassingFault } from '../../release/faults.ts';
import type { Credentials } from '../git/remote.ts';
import { statusOf, toFault } from './faults.ts';

const TIMEOUT_MS = 30_000;

const silent = (): void => undefined;

/** An Octokit whose every failure is a passing or a lasting fault. It repeats nothing: its caller decides that. */
export function createOctokit(baseUrl: string, options: ConstructorParameters<typeof Octokit>[0] = {}): Octokit {
  const octokit = new Octokit({
    ...options,
    baseUrl,
    userAgent: 'expeditor',
    log: { debug: silent, info: silent, warn: silent, error: silent },
    request: {
      fetch: (url: string, init: RequestInit) => fetch(url, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) }),
    },
  });
  octokit.hook.error('request', (error) => {
    throw toFault(error);
  });
  return octokit;
}

/** Asks for a token at each request, so a long run never holds one that has expired. */
export function createInstallationOctokit(baseUrl: string, credentials: Credentials): Octokit {
  const octokit = createOctokit(baseUrl);
  octokit.hook.wrap('request', async (request, options) => {
    options.headers.authorization = `token ${await credentials.token()}`;
    try {
      return await request(options);
    } catch (cause) {
      if (statusOf(cause) !== 401) throw cause;
      credentials.discard();
      throw new PassingFault('GitHub no longer accepts the installation token.', { cause });
    }
  });
  return octokit;
}
