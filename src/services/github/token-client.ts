import { LastingFault } from '../../lib/faults.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import { RepositoryClient } from './repository.ts';
import { Throttle } from './throttle.ts';
import { RenewedToken } from './tokens.ts';

/** A client that signs in with a token that was handed to us, such as a CI job's, and not as the App. */
export function clientWithToken(apiUrl: string, repository: Repository, token: string): RepositoryClient {
  let isTurnedDown = false;
  const credentials = new RenewedToken(async () => {
    // It is asked for again only after GitHub has answered 401, and there is no other to give.
    if (isTurnedDown) throw new LastingFault('GitHub does not accept GITHUB_TOKEN. Set it to a token that is valid.');
    isTurnedDown = true;
    return { value: token, expiresAt: Number.POSITIVE_INFINITY, permissions: {} };
  });
  return new RepositoryClient(apiUrl, repository, credentials, new Throttle());
}
