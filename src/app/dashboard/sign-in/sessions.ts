import type { Context } from 'hono';
import type { Services } from '../../../features/server/services.ts';
import type { Person } from '../../../release/channels/people.ts';
import * as store from '../../../store/access/sessions.ts';
import { type Cookie, cookieOf } from './cookies.ts';
import { derive, newSecret, seal } from './secrets.ts';

/** As long as GitHub's user access token lasts, so we keep no refresh token. */
const SESSION_SECONDS = 8 * 3600;
const LINK_SECONDS = 3600;

export interface Session extends store.StoredSession {
  /** What the cookie holds. */
  secret: string;
}

export const formTokenOf = ({ secret }: Session): string => derive(secret, 'form');

export class Sessions {
  readonly #services: Services;
  readonly #adminToken: string;

  constructor(services: Services, adminToken: string) {
    this.#services = services;
    this.#adminToken = adminToken;
  }

  /** Signs the browser in as the user, or without one as the admin, in place of whoever it was. */
  async start(context: Context, user?: { person: Person; token: string }): Promise<void> {
    const secret = newSecret();
    const session = {
      hash: this.#hash(secret),
      person: user?.person ?? null,
      sealedToken: user ? seal(secret, user.token) : null,
    };
    await this.#forget(context);
    await store.addSession(this.#services.database, session, SESSION_SECONDS);
    this.#cookie(context).set(secret, SESSION_SECONDS);
  }

  async find(context: Context): Promise<Session | undefined> {
    const secret = this.#cookie(context).value;
    if (!secret) return undefined;
    const stored = await store.findSession(this.#services.database, this.#hash(secret));
    return stored && { ...stored, secret };
  }

  async end(context: Context): Promise<void> {
    await this.#forget(context);
    this.#cookie(context).clear();
  }

  /** An address that signs the first browser to open it in as the admin, and leads on to `path`. */
  async createLink(path = '/'): Promise<string> {
    const code = newSecret();
    await store.addLink(this.#services.database, this.#hash(code), LINK_SECONDS);
    return `${this.#services.settings.url}/sign-in/link?${new URLSearchParams({ code, ...(path !== '/' && { next: path }) })}`;
  }

  takeLink(code: string): Promise<boolean> {
    return store.takeLink(this.#services.database, this.#hash(code));
  }

  async #forget(context: Context): Promise<void> {
    const secret = this.#cookie(context).value;
    if (secret) await store.removeSession(this.#services.database, this.#hash(secret));
  }

  #cookie(context: Context): Cookie {
    return cookieOf(context, this.#services.settings, 'session');
  }

  /** The admin token goes into it, so that a new token ends every session. */
  #hash(secret: string): string {
    return derive(secret, `hash ${this.#adminToken}`);
  }
}
