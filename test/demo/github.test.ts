import { execFile } from 'node:child_process';
import { createPrivateKey, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createAppAuth } from '@octokit/auth-app';
import { Octokit } from '@octokit/rest';
import { Webhooks } from '@octokit/webhooks';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../src/demo/listen.ts';
import { type GitHubStandIn, type Repository, startGitHub } from '../stand-ins/github/index.ts';
import { openApiViolations, webhookViolations } from '../support/openapi.ts';

const agent = { owner: 'acme', repo: 'agent' };
const log = { debug() {}, info() {}, warn() {}, error() {} };

let directory: string;
let github: GitHubStandIn;
let repository: Repository;

beforeEach(async () => {
  directory = await mkdtemp(join(tmpdir(), 'expeditor-github-'));
  github = await startGitHub({ directory: join(directory, 'github') });
  repository = await github.createRepository({
    fullName: 'acme/agent',
    files: { VERSION: '1.0.0\n', '.expeditor/config.yml': 'subscriptions: []\n' },
  });
});

// Whatever a test makes the stand-in say must also be something that GitHub could say.
afterEach(async () => {
  await github.close();
  await rm(directory, { recursive: true });
  expect(openApiViolations(github.requests)).toEqual([]);
  expect(webhookViolations(github.deliveries)).toEqual([]);
});

function client(auth?: string) {
  return new Octokit({ baseUrl: github.settings.GITHUB_API_URL, auth, log });
}

function asApp() {
  const auth = { appId: github.settings.APP_ID, privateKey: github.settings.PRIVATE_KEY };
  return new Octokit({ baseUrl: github.settings.GITHUB_API_URL, authStrategy: createAppAuth, auth, log });
}

async function issueToken(narrowing = {}) {
  const installation_id = github.deliveries[0].payload.installation.id;
  return (await asApp().apps.createInstallationAccessToken({ installation_id, ...narrowing })).data.token;
}

async function git(cwd: string, ...args: string[]) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
  const identity = ['-c', 'user.name=expeditor', '-c', 'user.email=expeditor@example.com'];
  return (await promisify(execFile)('git', [...identity, ...args], { cwd, env })).stdout.trim();
}

async function clone(token: string | undefined, fullName = 'acme/agent', ...options: string[]) {
  const url = new URL(`${github.settings.GITHUB_API_URL}/${fullName}.git`);
  if (token) Object.assign(url, { username: 'x-access-token', password: token });
  const path = await mkdtemp(join(directory, 'clone-'));
  await git(path, 'clone', ...options, url.href, '.');
  return path;
}

/** A clone that holds an unpushed commit and its tag. */
async function prepareRelease(narrowing = {}) {
  const path = await clone(await issueToken(narrowing));
  await writeFile(join(path, 'VERSION'), '1.0.1\n');
  await git(path, 'commit', '-am', 'Bump version');
  await git(path, 'tag', '-am', '1.0.1', 'v1.0.1');
  return { path, push: (mode = '--atomic') => git(path, 'push', mode, 'origin', 'main', 'v1.0.1') };
}

function payloads(event: string) {
  return github.deliveries.filter((delivery) => delivery.event === event).map(({ payload }) => payload);
}

describe('App authentication', () => {
  function jwt({ alg = 'RS256', key = createPrivateKey(github.settings.PRIVATE_KEY), iat = -30, exp = 300, ...rest }) {
    const now = Math.floor(Date.now() / 1000);
    const claims = { iss: github.settings.APP_ID, iat: now + iat, exp: now + exp, ...rest };
    const signed = [{ alg }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    return `${signed}.${sign('sha256', Buffer.from(signed), key).toString('base64url')}`;
  }

  it('takes only a current JWT that the App signed', async () => {
    const list = (auth?: string) => client(auth).apps.listInstallations();
    const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
    expect((await list(jwt({}))).data).toHaveLength(1);
    const flawed = [{ key }, { alg: 'HS256' }, { iss: '7' }, { exp: -1 }, { exp: 3600 }, { iat: 200 }].map(jwt);
    for (const auth of [...flawed, undefined, await issueToken()]) {
      await expect(list(auth)).rejects.toMatchObject({ status: 401 });
    }
  });

  it('pages installations and their repositories', async () => {
    await github.createRepository({ fullName: 'acme/cli' });
    await github.createRepository({ fullName: 'other/tool' });
    const installations = await asApp().paginate('GET /app/installations', { per_page: 1 });
    const repositories = await client(await issueToken()).paginate('GET /installation/repositories', { per_page: 1 });
    expect(installations.map(({ account }) => account.login)).toEqual(['acme', 'other']);
    expect(repositories.map(({ full_name }) => full_name)).toEqual(['acme/agent', 'acme/cli']);
    expect(github.requests.filter(({ query }) => query.page === '2')).toHaveLength(2);
  });

  it('holds a token to its repositories and permissions', async () => {
    await github.createRepository({ fullName: 'acme/cli' });
    const octokit = client(await issueToken({ repository_ids: [repository.id], permissions: { contents: 'read' } }));
    expect(github.tokens).toMatchObject([{ repositories: ['acme/agent'], permissions: { contents: 'read' } }]);
    expect((await octokit.repos.get(agent)).data).toMatchObject({ id: repository.id, default_branch: 'main' });
    await expect(octokit.repos.get({ owner: 'acme', repo: 'cli' })).rejects.toMatchObject({ status: 404 });
    await expect(octokit.pulls.listCommits({ ...agent, pull_number: 1 })).rejects.toMatchObject({ status: 403 });
  });

  it('issues no token for more than the installation has', async () => {
    const other = await github.createRepository({ fullName: 'other/tool' });
    const excesses = [{ repository_ids: [other.id] }, { repositories: ['tool'] }, { permissions: { pages: 'read' } }];
    for (const excess of excesses) await expect(issueToken(excess)).rejects.toMatchObject({ status: 422 });
    await expect(issueToken({ installation_id: 1 })).rejects.toMatchObject({ status: 404 });
    expect(github.tokens).toEqual([]);
  });

  it('ends access on expiry, on removal of the repository and on uninstalling', async () => {
    const [expired, live] = [client(await issueToken()), client(await issueToken())];
    github.tokens[0].expiresAt = new Date(0);
    await expect(expired.repos.get(agent)).rejects.toMatchObject({ status: 401 });
    await github.removeRepository('acme/agent');
    await repository.merge({ title: 'Unheard of' });
    await expect(live.repos.get(agent)).rejects.toMatchObject({ status: 404 });
    await github.uninstall('acme');
    await expect(live.repos.get(agent)).rejects.toMatchObject({ status: 401 });
    expect(github.deliveries.map(({ payload }) => payload.action)).toEqual(['created', 'removed', 'deleted']);
  });

  it('refuses a suspended installation its tokens, old and new', async () => {
    const octokit = client(await issueToken());
    await github.suspend('acme');
    await expect(octokit.repos.get(agent)).rejects.toMatchObject({ status: 403 });
    await expect(issueToken()).rejects.toThrow('suspended');
    await repository.merge({ title: 'Unheard' });
    await github.unsuspend('acme');
    await octokit.repos.get(agent);
    expect(github.deliveries.map(({ payload }) => payload.action)).toEqual(['created', 'suspend', 'unsuspend']);
  });

  it('keeps a token through renames, but not through a transfer', async () => {
    const octokit = client(await issueToken({ repository_ids: [repository.id] }));
    await repository.rename('acme/probe');
    await repository.renameDefaultBranch('trunk');
    expect((await octokit.repos.get({ owner: 'acme', repo: 'probe' })).data.default_branch).toBe('trunk');
    expect(await repository.read('VERSION', 'HEAD')).toBe('1.0.0\n');
    await repository.rename('globex/probe');
    await expect(octokit.repos.get({ owner: 'globex', repo: 'probe' })).rejects.toMatchObject({ status: 404 });
    const actions = github.deliveries.map(({ payload }) => payload.action);
    expect(actions).toEqual(['created', 'renamed', 'edited', 'removed', 'created', 'transferred']);
  });

  it('lets anyone read a public repository, but not a private one', async () => {
    await github.createRepository({ fullName: 'acme/open', private: false });
    expect((await client().repos.get({ owner: 'acme', repo: 'open' })).data.private).toBe(false);
    await expect(client().repos.get(agent)).rejects.toMatchObject({ status: 404 });
    await expect(git(await clone(undefined, 'acme/open'), 'push', 'origin', 'main:new')).rejects.toThrow(/Username/);
  });

  it('answers 404 to a route that it does not have', async () => {
    await expect(client(await issueToken()).repos.listTags(agent)).rejects.toMatchObject({ status: 404 });
    expect(openApiViolations([github.requests.pop()])).toHaveLength(1);
  });
});

describe('contents', () => {
  async function reader() {
    const octokit = client(await issueToken());
    return async (path: string, options = {}) => (await octokit.repos.getContent({ ...agent, path, ...options })).data;
  }

  it('serves a file at a branch or a commit', async () => {
    const get = await reader();
    const path = 'docs/100% "naïve" #1.md';
    const first = await repository.commit({ files: { [path]: 'one' } });
    await repository.createBranch('release/1');
    await repository.commit({ branch: 'release/1', files: { [path]: 'two'.repeat(40) } });
    expect(atob((await get(path, { ref: first })).content)).toBe('one');
    expect(atob((await get(path, { ref: 'release/1' })).content)).toBe('two'.repeat(40));
    await expect(get('absent')).rejects.toMatchObject({ status: 404 });
    await expect(get('VERSION', { ref: 'absent' })).rejects.toThrow('No commit found for the ref absent');
  });

  it('lists directories and follows links to files', async () => {
    const get = await reader();
    const link = (content: string) => ({ content, mode: '120000' as const });
    await repository.commit({ files: { 'lib/inside': link('../VERSION'), 'lib/dangling': link('absent') } });
    expect((await get('')).map(({ path, type }) => `${type} ${path}`)).toEqual([
      'dir .expeditor',
      'file VERSION',
      'dir lib',
    ]);
    expect(await get('.expeditor')).toMatchObject([{ name: 'config.yml', path: '.expeditor/config.yml' }]);
    expect(atob((await get('lib/inside')).content)).toBe('1.0.0\n');
    expect(await get('lib/dangling')).toMatchObject({ type: 'symlink', target: 'absent' });
  });

  it('gives a file over 1 MB only in the raw format', async () => {
    const get = await reader();
    const size = 1024 * 1024 + 1;
    await repository.commit({ files: { large: new Uint8Array(size).fill(97) } });
    expect(await get('large')).toMatchObject({ size, encoding: 'none', content: '' });
    expect(await get('large', { mediaType: { format: 'raw' } })).toHaveLength(size);
  });
});

describe('merging', () => {
  it.each([
    ['squash', ['Add flags (#7)']],
    ['merge', ['Merge pull request #7 from acme/change-7']],
    ['rebase', ['Add flags, part 2', 'Add flags, part 1']],
  ])('makes the commits of a %s', async (method, subjects) => {
    const base = await repository.git('rev-parse', 'main');
    const commits = [{ a: '1', VERSION: null }, { a: '2' }];
    const { mergeCommit, payload } = await repository.merge({
      title: 'Add flags',
      number: 7,
      commits,
      method,
      labels: ['bug'],
    });
    const route = 'GET /repos/{owner}/{repo}/pulls/{pull_number}/commits';
    const listed = await client(await issueToken()).paginate(route, { ...agent, pull_number: 7, per_page: 1 });
    const landed = await repository.git('rev-list', 'main');

    expect((await repository.git('log', '--first-parent', '--format=%s', `${base}..main`)).split('\n')).toEqual(
      subjects,
    );
    expect(landed.split('\n')[0]).toBe(mergeCommit);
    expect([await repository.read('a'), await repository.read('VERSION')]).toEqual(['2', undefined]);
    expect(listed.map(({ commit }) => commit.message)).toEqual(['Add flags, part 1', 'Add flags, part 2']);
    expect(landed.includes(listed[1].sha)).toBe(method === 'merge');
    expect(payload.pull_request).toMatchObject({
      merge_commit_sha: mergeCommit,
      base: { ref: 'main', sha: base },
      head: { sha: listed[1].sha },
      labels: [{ name: 'bug' }],
      commits: 2,
      changed_files: 2,
    });
    expect(payloads('push')).toMatchObject([{ before: base, after: mergeCommit, head_commit: { id: mergeCommit } }]);
  });

  it('lands simultaneous merges in order and loses no commit that overtakes them', async () => {
    const overtake = async (message: string): Promise<void> => {
      const tip = await repository.git('rev-parse', 'main');
      const commit = await repository.git('commit-tree', '-p', tip, '-m', message, `${tip}^{tree}`);
      await repository.git('update-ref', 'refs/heads/main', commit, tip).catch(() => overtake(message));
    };
    const titles = ['A', 'B', 'C', 'D'];
    await Promise.all(titles.flatMap((title) => [repository.merge({ title }), overtake('Release')]));
    const subjects = (await repository.git('log', '--reverse', '--format=%s')).split('\n').slice(1);
    expect(subjects.filter((subject) => subject !== 'Release')).toEqual(['A (#1)', 'B (#2)', 'C (#3)', 'D (#4)']);
    expect(subjects).toHaveLength(8);
  });

  it('refuses a number that is taken and a base that does not exist', async () => {
    await repository.merge({ title: 'First' });
    await expect(repository.merge({ title: 'Second', number: 1 })).rejects.toThrow('already has a pull request #1');
    await expect(repository.merge({ title: 'Second', base: 'absent' })).rejects.toThrow('refs/heads/absent');
    expect((await repository.merge({ title: 'Second' })).number).toBe(2);
  });
});

describe('webhooks', () => {
  it('signs each delivery, and sends a lost one only when asked', async () => {
    const verifier = new Webhooks({ secret: github.settings.WEBHOOK_SECRET });
    const received = [];
    const receiver = await listen();
    onTestFinished(receiver.close);
    receiver.serve(async (request) => {
      const isSigned = await verifier.verify(await request.text(), request.headers.get('x-hub-signature-256'));
      received.push([request.headers.get('x-github-event'), request.headers.get('x-github-delivery')]);
      return new Response(null, { status: isSigned ? 202 : 400 });
    });
    github.webhookUrl = receiver.url;

    const lost = await repository.merge({ title: 'Lost', deliver: false });
    await repository.merge({ title: 'Café ☕', author: 'dependabot[bot]' });
    expect([await lost.deliver(), await lost.deliver()]).toEqual([{ status: 202 }, { status: 202 }]);
    expect(received.map(([event]) => event)).toEqual(['push', 'pull_request', 'pull_request', 'pull_request']);
    expect(new Set(received.map(([, id]) => id)).size).toBe(4);

    await receiver.close();
    await lost.deliver();
    expect(github.deliveries.map(({ status }) => status)).toEqual([0, 202, 202, 202, 202, 0]);
  });

  it('describes pushed files, branches and tags', async () => {
    const script = { content: 'true\n', mode: '100755' as const };
    const sha = await repository.commit({ files: { 'run.sh': script, VERSION: '2', '.expeditor/config.yml': null } });
    await repository.createBranch('stable');
    await repository.deleteBranch('stable');
    await repository.tag('v2');
    expect(await repository.git('ls-tree', 'v2', 'run.sh')).toMatch(/^100755/);
    expect(payloads('push')).toMatchObject([
      { commits: [{ id: sha, added: ['run.sh'], modified: ['VERSION'], removed: ['.expeditor/config.yml'] }] },
      { ref: 'refs/heads/stable', created: true, commits: [], head_commit: { id: sha } },
      { ref: 'refs/heads/stable', deleted: true, head_commit: null },
      { ref: 'refs/tags/v2', created: true, after: sha },
    ]);
  });
});

describe('git over HTTP', () => {
  it('takes an atomic push and announces it', async () => {
    await (await prepareRelease()).push();
    await github.settled();
    expect(await repository.read('VERSION', 'v1.0.1')).toBe('1.0.1\n');
    expect(payloads('push')).toMatchObject([
      { ref: 'refs/heads/main', sender: { login: 'expeditor[bot]' }, commits: [{ modified: ['VERSION'] }] },
      { ref: 'refs/tags/v1.0.1', created: true, head_commit: { message: 'Bump version' } },
    ]);
  });

  it('serves requests that are large enough for git to compress or to send in chunks', async () => {
    const commits = Array.from({ length: 40 }, (_, index) => ({ count: String(index) }));
    await repository.merge({ title: 'Count', commits, method: 'rebase' });
    for (let back = 0; back < 40; back++) await repository.git('tag', `v${back}`, `main~${back}`);
    const path = await clone(await issueToken());
    await writeFile(join(path, 'noise'), randomBytes(2_000_000));
    await git(path, 'add', 'noise');
    await git(path, 'commit', '-m', 'Add noise');
    await git(path, 'push');
    expect((await git(path, 'tag')).split('\n')).toHaveLength(40);
    expect(await repository.git('cat-file', '-s', 'main:noise')).toBe('2000000');
  });

  it('refuses wrong credentials, another repository and a read-only token', async () => {
    await github.createRepository({ fullName: 'acme/cli' });
    await expect(clone('ghs_wrong')).rejects.toThrow('Authentication failed');
    await expect(clone(await issueToken({ repositories: ['cli'] }))).rejects.toThrow('Repository not found');
    const { push } = await prepareRelease({ permissions: { contents: 'read' } });
    await expect(push()).rejects.toThrow('403');
  });

  it('refuses a push that is not a fast-forward, even if forced', async () => {
    const { push } = await prepareRelease();
    const tip = await repository.commit({ files: { a: '1' } });
    await expect(push()).rejects.toThrow('fetch first');
    await expect(push('--force')).rejects.toThrow('non-fast-forward');
    expect(await repository.git('rev-parse', 'main')).toBe(tip);
  });

  it.each([
    ['ruleset', /GH013: .* for refs\/heads\/main.*main -> main \(push declined due to repository rule violations\)/s],
    ['classic', /GH006: .* for refs\/heads\/main.*main -> main \(protected branch hook declined\)/s],
  ])('words a refusal by %s protection as GitHub does', async (kind, wording) => {
    const { push } = await prepareRelease();
    repository.protect('main', kind);
    await expect(push()).rejects.toThrow(wording);
    expect(await repository.git('tag')).toBe('');
    await expect(push('--no-atomic')).rejects.toThrow(wording);
    expect(await repository.git('tag')).toBe('v1.0.1');
    repository.unprotect('main');
    await push();
    expect(await repository.read('VERSION')).toBe('1.0.1\n');
  });

  it('copies the branch and tags of a shallow repository, and takes pushes to the copy', async () => {
    await repository.merge({ title: 'Deepen' });
    await repository.createBranch('trunk');
    await repository.tag('v1');
    const source = await clone(await issueToken(), 'acme/agent', '--depth=1', '--branch=trunk');
    const refs = await git(source, 'show-ref');
    const copy = await github.createRepository({ fullName: 'acme/copy', copyOf: source, files: { a: '1' } });
    const path = await clone(await issueToken(), 'acme/copy');
    await git(path, 'commit', '--allow-empty', '-m', 'Release');
    await git(path, 'push');
    expect([copy.defaultBranch, await copy.git('tag')]).toEqual(['trunk', 'v1']);
    expect(await copy.git('log', '--format=%s')).toBe('Release\nSet up the repository\nDeepen (#1)');
    expect(await git(source, 'show-ref')).toBe(refs);
  });
});

describe('interception', () => {
  it('answers in place of the API until it is removed', async () => {
    const octokit = client(await issueToken());
    const remove = github.intercept(async () => new Response('Bad gateway', { status: 502 }));
    await expect(octokit.repos.get(agent)).rejects.toMatchObject({ status: 502 });
    remove();
    await octokit.repos.get(agent);
    expect(github.requests.map(({ status }) => status)).toEqual([201, 502, 200]);
  });

  it('can make a push lose a race after it has seen the refs', async () => {
    const { push } = await prepareRelease();
    github.intercept(async ({ method, isPush }, next) => {
      if (isPush && method === 'POST') await repository.commit({ files: { a: '1' }, deliver: false });
      return next();
    });
    await expect(push()).rejects.toThrow('cannot lock ref');
    await github.settled();
    expect([await repository.git('tag'), payloads('push')]).toEqual(['', []]);
  });

  it('can let a push land and lose its reply', async () => {
    const { push } = await prepareRelease();
    github.intercept(async ({ method, isPush }, next) => {
      const response = await next();
      return isPush && method === 'POST' ? Response.error() : response;
    });
    await expect(push()).rejects.toThrow('hung up');
    expect(await repository.read('VERSION')).toBe('1.0.1\n');
  });
});
