import { rmSync } from 'node:fs';
import { Octokit } from '@octokit/rest';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { readSettings } from '../../src/config/settings/settings.ts';
import { GitHubApp } from '../../src/services/github/app.ts';
import type { RepositoryClient } from '../../src/services/github/repository.ts';
import { type GitHubStandIn, type Repository, startGitHub } from '../stand-ins/github/index.ts';
import { openApiViolations, webhookViolations } from '../support/openapi.ts';
import { temporaryDirectory } from '../support/system.ts';

const directory = temporaryDirectory();
const log = { debug() {}, info() {}, warn() {}, error() {} };
let github: GitHubStandIn;
let app: GitHubApp;
let repository: Repository;
let client: RepositoryClient;
let count = 0;

beforeAll(async () => {
  github = await startGitHub({ directory });
  app = new GitHubApp(readSettings(github.settings).github);
});

beforeEach(async () => {
  repository = await github.createRepository({ fullName: `acme/agent${++count}`, files: { VERSION: '1.0.0' } });
  const [{ id: installation }] = await app.installations();
  client = app.repository((await app.repositories(installation)).find(({ id }) => id === repository.id));
});

afterEach(() => {
  expect(openApiViolations(github.requests.splice(0))).toEqual([]);
  expect(webhookViolations(github.deliveries.splice(0))).toEqual([]);
});

afterAll(async () => {
  await github.close();
  rmSync(directory, { recursive: true });
});

const events = () =>
  github.deliveries
    .filter(({ event }) => !/^(push|installation)/.test(event))
    .map(({ event, payload }) => `${event}.${payload.action}`);

async function plainClient() {
  const octokit = new Octokit({ baseUrl: github.settings.GITHUB_API_URL, auth: await client.credentials.token(), log });
  return (route, options = {}) => octokit.request(route.replace(' ', ` /repos/${repository.fullName}`), options);
}

test('a pull request is read as it changes, and merges onto a base that has moved', async () => {
  const pull = await repository.open({
    title: 'Add',
    author: 'author',
    labels: ['Bug'],
    head: 'fix/a#b',
    message: 'One',
  });
  const commit = await pull.push({ 'run.sh': { content: 'true', mode: '100755' }, VERSION: null }, 'Two');
  await pull.edit({ title: 'Add more', body: 'Why' });
  await pull.label('minor');
  await pull.unlabel('bug');
  const head = { branch: 'fix/a#b', commit, isFork: false };
  expect(await client.pullRequest(1)).toMatchObject({
    title: 'Add more',
    description: 'Why',
    labels: ['minor'],
    head,
    isOpen: true,
    merge: undefined,
  });
  expect(await client.commits(1)).toMatchObject([
    { message: 'One' },
    { sha: commit, author: { login: 'author' }, parentCount: 1 },
  ]);
  expect(await repository.git('rev-parse', 'refs/pull/1/head')).toBe(commit);

  await repository.commit({ files: { other: '1' } });
  expect(await repository.read('run.sh', await pull.enqueue())).toBe('true');
  const { mergeCommit } = await pull.merge({ method: 'rebase' });
  await repository.publishRelease({ tag: 'v1' });
  expect(await client.pullRequest(1)).toMatchObject({ isOpen: false, merge: { commit: mergeCommit, commitCount: 2 } });
  expect(await repository.git('ls-tree', '--name-only', 'v1')).toBe('changes\nother\nrun.sh');
  expect(await repository.git('ls-tree', 'main', 'run.sh')).toMatch(/^100755/);
  expect(events()).toEqual([
    ...['opened', 'synchronize', 'edited', 'labeled', 'unlabeled'].map((action) => `pull_request.${action}`),
    ...['merge_group.checks_requested', 'pull_request.closed', 'release.published'],
  ]);
  expect([
    await client.deleteBranch('fix/a#b'),
    await client.deleteBranch('fix/a#b'),
    await client.deleteBranch('main'),
  ]).toEqual([true, false, false]);
});

test("a pull request is updated and never duplicated, and a fork's branch of the same name is not ours", async () => {
  await repository.open({ title: 'Theirs', head: 'deps', fork: true });
  await repository.createBranch('deps');
  const proposal = { head: 'deps', base: 'main', title: 'Update', body: 'x'.repeat(70_000) };
  await expect(client.ensurePullRequest(proposal)).rejects.toThrow('No commits between main and deps');
  await repository.commit({ branch: 'deps', files: { a: '1' } });
  const both = await Promise.all([client.ensurePullRequest(proposal), client.ensurePullRequest(proposal)]);
  expect(both.map(({ number, created }) => `${number} ${created}`).sort()).toEqual(['2 false', '2 true']);
  await client.ensurePullRequest({ ...proposal, title: 'Update again' });
  expect(await client.openPullRequestsInto('main')).toMatchObject([
    { title: 'Update again' },
    { head: { isFork: true } },
  ]);
  await client.deleteBranch('deps');
  expect(repository.pullRequests.map(({ state }) => state)).toEqual(['open', 'closed']);
});

test('closed pull requests are listed by their last change, in pages, and not again until one changes', async () => {
  const request = await plainClient();
  const early = await repository.open({ title: 'Early' });
  await repository.open({ title: 'Open' });
  await repository.merge({ title: 'Middle' });
  await early.close();
  const query = { state: 'closed', base: 'main', sort: 'updated', direction: 'desc', per_page: 1 };
  const pages = [await request('GET /pulls', query), await request('GET /pulls', { ...query, page: 2 })];
  expect(pages.map(({ data }) => data[0].title)).toEqual(['Early', 'Middle']);
  const again = () => request('GET /pulls', { ...query, headers: { 'if-none-match': pages[0].headers.etag } });
  await expect(again()).rejects.toMatchObject({ status: 304 });
  await repository.merge({ title: 'Late' });
  expect((await again()).data[0].title).toBe('Late');
});

test('a check is cut to the limits that GitHub enforces, keeps its failures, and can be rerun', async () => {
  const { head } = await repository.open({ title: 'Add' });
  const warning = { path: 'a', line: 0, level: 'warning', title: 't'.repeat(300), message: 'Look' };
  const annotations = [...Array(60).fill(warning), { path: 'b', line: 2, column: 3, level: 'failure', message: 'Fix' }];
  await client.putCheck({
    name: 'Check',
    commit: head.sha,
    conclusion: 'failure',
    title: 'No',
    summary: '😀'.repeat(20_000),
    annotations,
  });
  const [run] = repository.checkRuns;
  expect(run.annotations).toHaveLength(50);
  expect(run.annotations[0]).toMatchObject({ path: 'b', start_line: 2, start_column: 3 });
  expect(run.summary).toMatch(/😀…$/);
  await repository.rerun(run);
  await repository.rerunAll(run);
  expect(events().slice(1)).toEqual(['check_run.rerequested', 'check_suite.rerequested']);

  const output = { title: 'No', summary: '', annotations: [...run.annotations, run.annotations[0]] };
  const request = await plainClient();
  await expect(
    request('POST /check-runs', { name: 'Check', head_sha: head.sha, conclusion: 'failure', output }),
  ).rejects.toMatchObject({ status: 422 });
  github.requests.pop();
});

test('labels and teams are known in any letter case', async () => {
  await repository.merge({ title: 'Add', labels: ['Bug'] });
  expect(await client.ensureLabels(['bug', 'x'.repeat(51), 'Minor', 'minor'])).toEqual(['Minor']);
  expect(repository.labels).toEqual(['Bug', 'Minor']);
  github.addTeam('acme/core', ['Member']);
  github.addTeam('other/core', ['member']);
  const asked = [
    ['Acme/Core', 'member'],
    ['acme/core', 'stranger'],
    ['other/core', 'member'],
  ];
  expect(await Promise.all(asked.map(([team, login]) => client.isTeamMember(team, login)))).toEqual([
    true,
    false,
    false,
  ]);
});

test('a comment or an issue whose reply was lost is found and not written again', async () => {
  await repository.open({ title: 'Add' });
  const text = { key: 'k', title: 'Note', body: 'é'.repeat(70_000), since: new Date(0) };
  onTestFinished(
    github.intercept(async ({ method, path }, next) => {
      const reply = await next();
      return method === 'POST' && path.includes('/issues') ? new Response('', { status: 502 }) : reply;
    }),
  );
  for (const write of [() => client.commentOnce(1, text), () => client.createIssueOnce(text)]) {
    await expect(write()).rejects.toMatchObject({ name: 'PassingFault' });
    expect(await write()).toMatchObject({ created: false });
  }
  expect([repository.comments, repository.issues]).toMatchObject([[{ number: 1 }], [{ number: 2, title: 'Note' }]]);
});
