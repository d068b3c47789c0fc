import type { Hono } from 'hono';
import { type Interceptor, Interceptors } from '../listen.ts';
import { announcePush } from './events.ts';
import type { RefUpdate } from './git/refs.ts';
import { parseOrKeep } from './json.ts';
import { botLogin, type HostedRepository, type Site } from './model.ts';
import { oauthRoutes } from './oauth.ts';
import { isPage, pageRoutes } from './pages.ts';
import { followBranch } from './proposals.ts';
import { restApi } from './rest/index.ts';
import { gitErrorReply, parseGitRequest, serveGit } from './smart-http.ts';

export interface RequestSummary {
  method: string;
  /** As sent, so still percent-encoded, and without the query. */
  path: string;
  /** True for both requests of a push: the advertisement of refs (GET), and the push itself (POST). */
  isPush: boolean;
}

/** A REST request and the reply that its client got, which may be an interceptor's. */
export interface Exchange {
  method: string;
  path: string;
  query: Record<string, string>;
  requestBody: unknown;
  /** 0 if the connection was dropped. */
  status: number;
  replyType: string | undefined;
  replyBody: unknown;
}

/** More may be added until the first request. */
export type Routes = Record<'pages' | 'rest', Hono>;

export interface Server {
  routes: Routes;
  requests: Exchange[];
  handle(request: Request): Promise<Response>;
  intercept(interceptor: Interceptor<RequestSummary>): () => void;
  /** Waits for the webhooks of the pushes that have arrived so far, which are sent after their replies. */
  settled(): Promise<void>;
}

const MAX_ANNOUNCED_TAGS = 3;

/** REST and git on one address. */
export function createServer(site: Site): Server {
  const rest = restApi(site);
  const oauth = oauthRoutes(site);
  const pages = pageRoutes(site);
  const interceptors = new Interceptors<RequestSummary>();
  const requests: Exchange[] = [];
  let announcements: Promise<unknown> = Promise.resolve();

  function onPush(repository: HostedRepository, updates: RefUpdate[]): void {
    // A failure, such as a repository deleted meanwhile, is a lost webhook, which GitHub has too.
    announcements = Promise.allSettled([announcements, announcePushes(site, repository, updates)]).then(() => {});
  }

  async function handle(request: Request): Promise<Response> {
    const url = new URL(request.url);
    const git = parseGitRequest(url);
    const summary = { method: request.method, path: url.pathname, isPush: git?.isPush ?? false };
    if (git) return interceptors.run(summary, () => serveGit(site, request, git, onPush).catch(gitErrorReply));
    if (url.pathname.startsWith('/login/')) return interceptors.run(summary, async () => oauth.fetch(request));
    if (isPage(url.pathname)) return pages.fetch(request);

    const requestBody = parseOrKeep(await request.clone().text());
    const response = await interceptors.run(summary, async () => rest.fetch(request));
    const [path, query] = [url.pathname.replace(/^\/api\/v3/, ''), Object.fromEntries(url.searchParams)];
    requests.push({ method: request.method, path, query, requestBody, ...(await describe(response)) });
    return response;
  }

  return {
    routes: { pages, rest },
    requests,
    handle,
    intercept: (interceptor) => interceptors.add(interceptor),
    settled: async () => void (await announcements),
  };
}

async function describe(response: Response): Promise<Pick<Exchange, 'status' | 'replyType' | 'replyBody'>> {
  const replyType = response.headers.get('content-type')?.split(';')[0];
  const text = await response.clone().text();
  return { status: response.status, replyType, replyBody: replyType === 'application/json' ? parseOrKeep(text) : text };
}

async function announcePushes(site: Site, repository: HostedRepository, updates: RefUpdate[]): Promise<void> {
  const branches = updates.filter(({ ref }) => ref.startsWith('refs/heads/'));
  const tags = updates.filter(({ ref }) => ref.startsWith('refs/tags/'));
  for (const update of [...branches, ...(tags.length > MAX_ANNOUNCED_TAGS ? [] : tags)]) {
    await announcePush(site, repository, update, botLogin(site));
    await followBranch(site, repository, update, { sender: botLogin(site) });
  }
}
