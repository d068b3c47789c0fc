import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { authenticateToken, authorize } from './access.ts';
import { requestedUpdates, wasAccepted } from './git/packets.ts';
import type { RefUpdate } from './git/refs.ts';
import { runGit } from './git/run.ts';
import type { HostedRepository, Site } from './model.ts';
import { enforcing, rewordRefusals } from './protection.ts';
import { asRefusal, Refusal } from './refusal.ts';

export interface GitRequest {
  fullName: string;
  endpoint: string;
  /** True for both requests of a push: the advertisement of refs, and the push itself. */
  isPush: boolean;
}

export type PushListener = (repository: HostedRepository, updates: RefUpdate[]) => void;

interface BackendReply {
  status: number;
  headers: Headers;
  body: Buffer;
}

const BACKEND_CONFIG: Record<string, string> = {
  'http.receivepack': 'true',
  'receive.autogc': 'false',
  'receive.hideRefs': 'refs/pull',
  'uploadpack.allowAnySHA1InWant': 'true',
  'uploadpack.allowFilter': 'true',
};

const REFUSAL_TEXT: Record<number, string> = {
  401: 'Invalid username or token.',
  403: 'Write access to repository not granted.',
  404: 'Repository not found.',
};

/** What a URL asks of git, or `undefined` if it is not one of git's. */
export function parseGitRequest({ pathname, searchParams }: URL): GitRequest | undefined {
  const [, fullName, endpoint] =
    /^\/([^/]+\/[^/]+)\.git\/(info\/refs|git-(?:upload|receive)-pack)$/.exec(pathname) ?? [];
  if (!fullName || !endpoint) return undefined;
  return { fullName, endpoint, isPush: [endpoint, searchParams.get('service')].includes('git-receive-pack') };
}

/** Answers only once git has finished, so a push has landed by the time that its reply exists. */
export async function serveGit(site: Site, request: Request, git: GitRequest, onPush: PushListener): Promise<Response> {
  const repository = authorizeGit(site, request, git);
  const input = await readBody(request);
  const { body, ...head } = await runBackend(site, repository, request, git, input);
  if (git.endpoint !== 'git-receive-pack') return new Response(body, head);
  const landed = requestedUpdates(input).filter(({ ref }) => wasAccepted(body, ref));
  onPush(repository, landed);
  return new Response(rewordRefusals(body, repository.protections), head);
}

/** Git shows a plain text reply to its user, and sends credentials only when challenged. */
export function gitErrorReply(error: Error): Response {
  const { status, message } = asRefusal(error);
  const headers = {
    'content-type': 'text/plain',
    ...(status === 401 && { 'www-authenticate': 'Basic realm="GitHub"' }),
  };
  return new Response(`${REFUSAL_TEXT[status] ?? message}\n`, { status, headers });
}

function authorizeGit(site: Site, request: Request, { fullName, isPush }: GitRequest): HostedRepository {
  const token = authenticateToken(site, request.headers.get('authorization') ?? undefined);
  try {
    return authorize(site, token, fullName, ['contents', isPush ? 'write' : 'read']);
  } catch (refusal) {
    throw token ? refusal : new Refusal(401, 'Requires authentication');
  }
}

async function readBody(request: Request): Promise<Buffer> {
  const body = Buffer.from(await request.arrayBuffer());
  return request.headers.get('content-encoding') === 'gzip' ? promisify(gunzip)(body) : body;
}

async function runBackend(
  site: Site,
  repository: HostedRepository,
  request: Request,
  { endpoint, isPush }: GitRequest,
  input: Buffer,
): Promise<BackendReply> {
  const { gitDir, protections } = repository;
  const rules = enforcing(protections, site.hooksDirectory);
  const mayForce = isPush && !requestedUpdates(input).some(({ ref }) => isMergedInto(repository, ref));
  const config = { ...BACKEND_CONFIG, 'receive.denyNonFastForwards': String(!mayForce), ...rules.config };
  const env = {
    ...rules.env,
    GIT_PROJECT_ROOT: gitDir,
    GIT_HTTP_EXPORT_ALL: '1',
    GIT_PROTOCOL: request.headers.get('git-protocol') ?? '',
    REQUEST_METHOD: request.method,
    PATH_INFO: `/${endpoint}`,
    QUERY_STRING: new URL(request.url).search.slice(1),
    CONTENT_TYPE: request.headers.get('content-type') ?? '',
    CONTENT_LENGTH: String(input.length),
  };
  return parseCgiOutput(await runGit(gitDir, ['http-backend'], { input, env, config }));
}

/** Such a branch takes no forced push. That is stricter than GitHub, because a release must never force its way in. */
function isMergedInto({ defaultBranch, pullRequests }: HostedRepository, ref: string): boolean {
  const branches = [defaultBranch, ...[...pullRequests.values()].map(({ base }) => base.ref)];
  return branches.some((branch) => ref === `refs/heads/${branch}`);
}

function parseCgiOutput(output: Buffer): BackendReply {
  const end = output.indexOf('\r\n\r\n');
  const headers = new Headers();
  for (const [, name = '', value = ''] of output.toString('ascii', 0, end).matchAll(/^([\w-]+): (.*)$/gm)) {
    headers.append(name, value);
  }
  return { status: Number.parseInt(headers.get('status') ?? '200', 10), headers, body: output.subarray(end + 4) };
}
