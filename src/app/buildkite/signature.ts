import { hmac } from '../../features/server/signing.ts';
import { isSameToken } from '../http/bearer.ts';

const WINDOW_MS = 5 * 60_000;

/** A webhook carries either the token itself, or a recent signature made with it. */
export function isFromBuildkite(token: string, headers: Headers, body: string, now: Date): boolean {
  const signed = headers.get('x-buildkite-signature');
  if (signed === null) return isSameToken(headers.get('x-buildkite-token') ?? '', token);
  const part = (name: string): string => new RegExp(`(?:^|,) *${name}=(\\w+)`).exec(signed)?.[1] ?? '';
  const isRecent = Math.abs(now.getTime() - Number(part('timestamp')) * 1000) <= WINDOW_MS;
  return isRecent && isSameToken(part('signature'), hmac(token, `${part('timestamp')}.${body}`));
}
