import { z } from 'zod';
import { adminTokenPath, readAdminToken } from '../../../config/settings/admin-token.ts';
import { DEFAULT_DATA_DIR, localUrl, readEnvironment, SettingsError } from '../../../config/settings/environment.ts';
import { takeProxyFromDotEnv } from '../../../config/settings/proxy-settings.ts';
import { messageOf } from '../../../lib/faults.ts';
import { during } from '../../../lib/progress.ts';
import { outboundFetch } from '../../../services/network/fetch.ts';
import { proxyFor } from '../../../services/network/route.ts';
import type { Page } from '../../api/views.ts';

const TIMEOUT_MS = 60_000;
const DOWNLOAD_TIMEOUT_MS = 3_600_000;

const errorBody = z.object({ error: z.object({ message: z.string() }) });

type Query = Record<string, string | number | undefined>;

export class ApiClient {
  readonly #url: string;
  readonly #token: string;

  /** On the server's own machine no setting is needed: the defaults and the generated token serve. */
  static async fromEnvironment(): Promise<ApiClient> {
    takeProxyFromDotEnv();
    const { EXPEDITOR_URL, EXPEDITOR_TOKEN, EXPEDITOR_DATA_DIR, HOST, PORT } = readEnvironment();
    const url = EXPEDITOR_URL || localUrl(HOST || '127.0.0.1', PORT || 3000);
    if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
      throw new SettingsError('EXPEDITOR_URL must be a URL such as https://expeditor.example.com.');
    }
    const dataDir = EXPEDITOR_DATA_DIR || DEFAULT_DATA_DIR;
    const token = EXPEDITOR_TOKEN || (await readAdminToken(dataDir));
    if (!token) throw new SettingsError(`Set EXPEDITOR_TOKEN: there is no token in ${adminTokenPath(dataDir)}.`);
    return new ApiClient(url, token);
  }

  constructor(url: string, token: string) {
    this.#url = url.replace(/\/$/, '');
    this.#token = token;
  }

  async get<Reply>(path: string, query: Query = {}): Promise<Reply> {
    const given = Object.entries(query).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, String(value)]],
    );
    return (await this.#send(`${path}?${new URLSearchParams(Object.fromEntries(given))}`)).json() as Promise<Reply>;
  }

  /** Follows a list's pages, to its end or to `most` items. */
  async list<Item>(path: string, query: Query = {}, most = Number.POSITIVE_INFINITY): Promise<Page<Item>> {
    const all: Page<Item> = { items: [], next: null };
    do {
      const limit = Math.min(most - all.items.length, 200);
      const { items, next } = await this.get<Page<Item>>(path, { ...query, limit, cursor: all.next ?? undefined });
      all.items.push(...items);
      all.next = next;
    } while (all.next && all.items.length < most);
    return all;
  }

  async text(path: string): Promise<string> {
    return (await this.#send(path)).text();
  }

  async download(path: string): Promise<AsyncIterable<Uint8Array> | Uint8Array[]> {
    return (await this.#send(path, undefined, DOWNLOAD_TIMEOUT_MS)).body ?? [];
  }

  async post<Reply>(path: string, body: object = {}): Promise<Reply> {
    return (await this.#send(path, JSON.stringify(body))).json() as Promise<Reply>;
  }

  async #send(path: string, body?: string, timeoutMs = TIMEOUT_MS): Promise<Response> {
    const request = {
      method: body === undefined ? 'GET' : 'POST',
      headers: {
        authorization: `Bearer ${this.#token}`,
        'content-type': 'application/json',
        'user-agent': 'expeditor-cli',
      },
      body,
      signal: AbortSignal.timeout(timeoutMs),
    };
    const response = await during('Waiting for the server', () =>
      outboundFetch(`${this.#url}/api/v1${path}`, request),
    ).catch((error: Error) => {
      const why = messageOf(error.cause ?? error);
      throw new Error(
        `The server at ${this.#url} cannot be reached (${why}). Start it, or set EXPEDITOR_URL.${this.#proxyAdvice}`,
      );
    });
    if (response.ok) return response;
    if (response.status === 401)
      throw new SettingsError(`The server at ${this.#url} refused the token. Set EXPEDITOR_TOKEN to its token.`);
    const { error } = errorBody.safeParse(await response.json().catch(() => undefined)).data ?? {};
    throw new Error(
      error?.message ?? `${this.#url} answered ${response.status}. Check EXPEDITOR_URL.${this.#proxyAdvice}`,
    );
  }

  get #proxyAdvice(): string {
    const proxy = proxyFor(new URL(this.#url));
    return proxy ? ` The call went to the proxy at ${proxy.host}. To go round that, add the server to NO_PROXY.` : '';
  }
}
