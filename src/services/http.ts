import { lookup } from 'node:dns';
import { type ClientRequest, request as httpRequest, type RequestOptions } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { LastingFault, messageOf, PassingFault } from '../lib/faults.ts';
import { isPublicAddress } from './http-addresses.ts';

const TIMEOUT_MS = 5000;

/** The config names an endpoint that this server will not call. */
export class EndpointRefused extends LastingFault {}

export interface Post {
  url: URL;
  body: string;
  headers: Record<string, string>;
  mayBePrivate: boolean;
  timeoutMs?: number;
}

export function parseEndpoint(endpoint: string): URL {
  if (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)) return new URL(endpoint);
  throw new EndpointRefused('An endpoint is not a URL that starts with https:// or http://. Correct it in the config.');
}

/** Posts JSON to an address that a repository chose. Messages name only the origin, since a path may hold a secret. */
export async function postJson(post: Post): Promise<void> {
  const { origin } = post.url;
  const status = await send(post).catch((cause: unknown) => {
    if (cause instanceof EndpointRefused) throw cause;
    const why = cause instanceof Error && cause.name === 'AbortError' ? 'it did not answer in time' : messageOf(cause);
    throw new PassingFault(`${origin} cannot be reached: ${why}.`, { cause });
  });
  if (status < 300) return;
  if (status >= 500 || status === 408 || status === 429) throw new PassingFault(`${origin} answered ${status}.`);
  const remedy =
    status < 400 ? 'Redirects are not followed, so name the final address.' : "Check the endpoint's address.";
  throw new LastingFault(`${origin} answered ${status}. ${remedy}`);
}

/** Throws unless each of a host's addresses is public. */
export function requirePublic(host: string, addresses: string[]): void {
  if (addresses.every(isPublicAddress)) return;
  throw new EndpointRefused(
    `${host} is a private, loopback or link-local address. The operator can allow it under private_endpoints in the policy file.`,
  );
}

/** A request that goes to a private address only if that is allowed. */
export function guardedRequest(url: URL, options: RequestOptions, mayBePrivate: boolean): ClientRequest {
  const request = url.protocol === 'https:' ? httpsRequest : httpRequest;
  return request(url, { ...options, ...guardedConnection(url, mayBePrivate) });
}

function guardedConnection(url: URL, mayBePrivate: boolean): { agent: false; lookup?: LookupFunction } {
  // Node asks for no lookup when the host is an address already.
  const literal = url.hostname.replace(/^\[|\]$/g, '');
  if (!mayBePrivate && isIP(literal)) requirePublic(url.hostname, [literal]);
  // A kept connection may have been made for a project with other grants.
  return { agent: false, ...(!mayBePrivate && { lookup: lookUpPublic }) };
}

/** The reply's body is never read, so nothing that an endpoint says can reach a log. */
function send({ url, body, headers, mayBePrivate, timeoutMs = TIMEOUT_MS }: Post): Promise<number> {
  return new Promise((resolve, reject) => {
    const options = {
      method: 'POST',
      headers: { ...headers, 'content-type': 'application/json', 'user-agent': 'expeditor' },
      signal: AbortSignal.timeout(timeoutMs),
    };
    const request = guardedRequest(url, options, mayBePrivate).on('response', (response) => {
      resolve(response.statusCode ?? 0);
      response.destroy();
    });
    request
      .on('error', reject)
      .on('close', () => reject(new Error('the connection was closed')))
      .end(body);
  });
}

/** Judges the very addresses that the socket then uses, so a name cannot answer one way and connect another. */
const lookUpPublic: LookupFunction = (host, options, callback) => {
  lookup(host, options, (error, found, family) => {
    if (error) return callback(error, found, family);
    try {
      requirePublic(host, typeof found === 'string' ? [found] : found.map(({ address }) => address));
    } catch (refusal) {
      return callback(refusal as Error, found, family);
    }
    callback(null, found, family);
  });
};
