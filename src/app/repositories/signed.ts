import type { Context } from 'hono';
import { type Platform, platformPath } from '../../features/repositories/choose.ts';
import type { Signers } from '../../features/repositories/keys/keys.ts';
import { findOnShelf, type Selection, type Shelf, wasBuiltFor } from '../../features/repositories/queries/shelves.ts';
import { LastingFault, PassingFault } from '../../lib/faults.ts';
import { sha256Of } from '../../lib/sha256.ts';
import { sendFile } from '../downloads/send-file.ts';
import { HttpError } from '../http/errors.ts';
import { described, type Operation } from '../openapi/operation.ts';
import { admitToShelf } from './access.ts';
import type { Depot } from './routes.ts';
import { sendIndex } from './send-index.ts';

// What the routes of the package managers have in common.

export const BYTES = 'application/octet-stream';
export const KEYS = 'application/pgp-keys';

/** A key or a store that fails is the operator's to mend, and what they need to know is not for every client. */
export function repositoryRoute(
  { services }: Depot,
  about: Omit<Operation, 'access'>,
  answer: (context: Context) => Promise<Response>,
): ReturnType<typeof described> {
  return described({ ...about, access: 'anyone or any token' }, (context) =>
    answer(context).catch((fault: unknown) => {
      if (!(fault instanceof LastingFault || fault instanceof PassingFault)) throw fault;
      services.log.error(`A repository cannot be served. ${fault.message}`);
      throw new HttpError(
        503,
        'repository_unavailable',
        "The repository cannot be served now. The server's log says why.",
      );
    }),
  );
}

export function packageRoute(depot: Depot, name: string, selection: Selection): ReturnType<typeof described> {
  const about = {
    name,
    summary: `Download a ${selection.ending} that an index lists`,
    replies: { 200: [BYTES], 206: [BYTES], 304: [] },
  };
  return repositoryRoute(depot, about, async (context) => {
    const shelf = await admitToShelf(context, depot.services, depot.adminToken);
    const { sha256, basename = '' } = context.req.param();
    const digest = `sha256:${sha256}`;
    const file = await findOnShelf(depot.services.database, shelf, selection, digest);
    if (file) return sendFile(context, depot.services, { ...file, digest, basename });
    throw new HttpError(404, 'not_found', `${shelf.channel} does not offer that package. Refresh the index.`);
  });
}

export function sendKeys(context: Context, { keys }: Signers): Response {
  const bytes = Buffer.from(keys.map(({ publicKey }) => publicKey).join(''));
  return sendIndex(context, { bytes, sha256: sha256Of(bytes) }, KEYS);
}

/** Each one costs an index and a signature, so a client cannot make up platforms. */
export async function requirePlatform(
  { services }: Depot,
  shelf: Shelf,
  { platform, platformVersion }: { platform?: string | undefined; platformVersion?: string | undefined },
): Promise<Platform | undefined> {
  if (!platform || !platformVersion) return undefined;
  const wanted = { platform, platformVersion };
  if (await wasBuiltFor(services.database, shelf, platformPath(wanted))) return wanted;
  const message = `${shelf.product} was never built for ${platform} ${platformVersion}. Its project's page lists the platforms.`;
  throw new HttpError(404, 'not_found', message);
}

/** Tells one client from the next as far as that can be done. Whoever forges it only gets an earlier signature. */
export function readerOf({ req, env }: Context): string {
  const address = req.header('x-forwarded-for') ?? env.incoming.socket.remoteAddress;
  return `${address} ${req.header('user-agent')}`;
}
