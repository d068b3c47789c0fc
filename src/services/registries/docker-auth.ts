import { z } from 'zod';
import { LastingFault } from '../../lib/faults.ts';
import type { Credentials, Registry } from './registry.ts';

const headerSafe = z
  .string()
  .regex(/^[!-~]*$/)
  .nullish();
const tokenReply = z.object({ token: headerSafe, access_token: headerSafe });

/** The `Authorization` that answers a registry's `WWW-Authenticate`, if we have one to give. */
export async function answerChallenge(
  registry: Registry,
  challenge: string,
  scope: string,
): Promise<string | undefined> {
  const basic = registry.credentials && `Basic ${encodeLogin(registry, registry.credentials)}`;
  const bearer = /(?:^|,)\s*bearer\s(.*)/i.exec(challenge)?.[1];
  if (bearer === undefined) return basic;
  const reply = await registry.http.call({
    path: tokenUrl(registry.address, readParameters(bearer), scope),
    headers: basic ? { authorization: basic } : {},
    allow: basic ? [] : [401, 403],
  });
  if (reply.status >= 400) return undefined;
  const given = reply.json(tokenReply);
  const token = given.token || given.access_token;
  if (token) registry.addSecret(token);
  return token ? `Bearer ${token}` : basic;
}

/** As it goes into a header or an engine's list of logins. It is as secret as the password. */
export function encodeLogin({ addSecret }: Registry, { user, secret }: Credentials): string {
  if (!user) throw new LastingFault('An image registry needs a user beside the password. Add DOCKER_USERNAME.');
  const encoded = Buffer.from(`${user}:${secret}`).toString('base64');
  addSecret(encoded);
  return encoded;
}

/** The first of each name counts, since another scheme's parameters may follow. */
function readParameters(text: string): Record<string, string | undefined> {
  const found = [...text.matchAll(/\b(\w+)=(?:"([^"]*)"|([^\s,]*))/g)].reverse();
  return Object.fromEntries(found.map(([, name = '', quoted, bare]) => [name.toLowerCase(), quoted ?? bare]));
}

export function tokenUrl(
  address: string,
  { realm = '', service }: Record<string, string | undefined>,
  scope: string,
): URL {
  const url = URL.canParse(realm) ? new URL(realm) : undefined;
  if (!url || (url.protocol !== 'https:' && url.protocol !== new URL(address).protocol)) {
    throw new LastingFault(`${address} names no https address to sign in at. Correct the realm of its token service.`);
  }
  if (service) url.searchParams.set('service', service);
  url.searchParams.set('scope', scope);
  return url;
}
