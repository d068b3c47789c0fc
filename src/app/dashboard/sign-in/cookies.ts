import type { Context } from 'hono';
import { getCookie, setCookie } from 'hono/cookie';
import type { Settings } from '../../../config/settings/settings.ts';

export interface Cookie {
  value: string | undefined;
  set(value: string, seconds: number): void;
  clear(): void;
}

/** Over https, the name's prefix keeps a neighbouring subdomain from planting one. */
export function cookieOf(context: Context, settings: Settings, purpose: string): Cookie {
  const secure = isHttps(context, settings);
  const name = `${secure ? '__Host-' : ''}expeditor_${purpose}`;
  const set = (value: string, maxAge: number): void =>
    setCookie(context, name, value, { path: '/', httpOnly: true, sameSite: 'Lax', secure, maxAge });
  return { value: getCookie(context, name), set, clear: () => set('', 0) };
}

export function isHttps({ req }: Context, { url }: Settings): boolean {
  return /^https\b/i.test(url) || /^https\b/i.test(req.header('x-forwarded-proto') ?? '');
}
