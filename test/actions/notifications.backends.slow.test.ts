import { createHmac } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../src/demo/listen.ts';
import { BUMP, config, MERGED, otherComments, releaseFiles, states, step } from '../support/repositories.ts';
import { eventually, execute } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const COMMENT = 'post_github_comment:comment.mustache';
const ISSUE = 'create_github_issue:issue.mustache';
const ASSIGN = 'built_in:github_auto_assign_author';
const HTTP = 'built_in:notify_external_http_endpoints';
const SLACK = 'built_in:notify_chefio_slack_channels';

async function receiver() {
  const { url, serve, close } = await listen();
  const endpoint = { url: `${url}/hook`, status: 204, taken: [] };
  onTestFinished(close);
  serve(async (request) => {
    const delivery = { body: await request.text(), signature: request.headers.get('x-expeditor-signature-256') };
    if (endpoint.status < 300) endpoint.taken.push(delivery);
    return new Response(null, { status: endpoint.status });
  });
  return endpoint;
}

describeWorld('actions that reach outside', { serve: false }, (world) => {
  const withPolicy = (text) => {
    writeFileSync(join(world.directory, 'policy.yml'), text);
    return { EXPEDITOR_POLICY: 'policy.yml' };
  };
  const trusted = async (name, files) => {
    const repository = await world.repository({ ...releaseFiles, ...files }, { fullName: `trusted/${name}` });
    await world.found(`trusted/${name}:main`);
    return repository;
  };

  beforeAll(() =>
    world.serve({ settings: withPolicy('projects: { "trusted/*": { private_endpoints: [127.0.0.1] } }') }),
  );

  test('a new pull request is greeted from the release branch and assigned, and its title pings nobody', async () => {
    const subscriptions = [
      { workload: 'pull_request_opened:{{agent_id}}:*', actions: ['noop:first', COMMENT, ASSIGN] },
    ];
    const repository = await world.project({
      ...config({ subscriptions }),
      'comment.mustache': '\ufeffHello @{{author}}!\r\n{{title}}\r\n',
    });
    await repository.open({
      title: 'Ask @acme/all',
      author: 'newcomer',
      fork: true,
      files: { 'comment.mustache': 'Mine' },
    });
    await repository.open({ title: 'Update', author: 'updater[bot]' });
    const runs = await world.runs(repository, 2);
    expect(states(runs[0])).toEqual([
      'noop:first succeeded',
      'commit skipped',
      `${COMMENT} succeeded`,
      `${ASSIGN} succeeded`,
    ]);
    expect(step(runs[1], ASSIGN).state).toBe('skipped');
    expect(otherComments(repository)[0].body).toMatch(
      /^Hello @newcomer!\nAsk @\u200bacme\/all\n\n<!-- expeditor:\w+ -->$/,
    );
    expect(repository.pullRequests.map(({ assignees }) => assignees)).toEqual([['newcomer'], []]);
  });

  test("a comment and an issue are written once although GitHub's replies are lost, and only at home", async () => {
    const templates = {
      'comment.mustache': 'Out in {{tag}}',
      'issue.mustache': '# Announce {{version}}\n\nFor {{title}}',
    };
    const repository = await trusted('once', { ...config({ merge: [BUMP, COMMENT, ISSUE] }), ...templates });
    const subscriptions = [{ workload: MERGED.replace('{{github_repo}}', 'trusted/once'), actions: [COMMENT, ASSIGN] }];
    const listener = await trusted('listener', { ...config({ subscriptions }), ...templates });
    await listener.open({ title: 'Has the same number' });
    world.intercept(world.github, async ({ method, path }, next) => {
      const reply = await next();
      return method === 'POST' && path.includes('/issues') ? new Response('Bad gateway', { status: 502 }) : reply;
    });
    await repository.merge({ title: 'Flags' });
    expect((await world.runs(repository))[0].state).toBe('succeeded');
    expect(otherComments(repository)).toMatchObject([{ number: 1, body: expect.stringMatching(/^Out in v1.0.1\n/) }]);
    expect(repository.issues).toMatchObject([{ title: 'Announce 1.0.1', body: expect.stringMatching(/^For Flags\n/) }]);
    expect(states((await world.runs(listener))[0])).toEqual([
      'commit skipped',
      `${COMMENT} skipped`,
      `${ASSIGN} skipped`,
    ]);
    expect(listener.comments).toEqual([]);
  });

  test("an endpoint gets the workload, signed with its project's secret as the docs derive it", async () => {
    const [endpoint, gone] = [await receiver(), Object.assign(await receiver(), { status: 404 })];
    const repository = await trusted(
      'agent',
      config({ merge: [BUMP, HTTP], beta: { notify_http_endpoints: [gone.url, endpoint.url] } }),
    );
    const run = await world.merge(repository, { title: 'Café' });
    expect(step(run, HTTP)).toMatchObject({ state: 'succeeded', reason: expect.stringContaining('answered 404') });
    const [{ body, signature }] = endpoint.taken;
    expect(JSON.parse(body)).toMatchObject({
      id: run.workload,
      agent_id: 'trusted/agent:main',
      title: 'Café',
      version: '1.0.1',
    });

    writeFileSync(join(world.directory, 'app.pem'), world.settings.PRIVATE_KEY);
    const [, recipe] = /```sh\n(.*?)```/s.exec(readFileSync('docs/how-to/notify.md', 'utf8'));
    const { stdout } = await execute('bash', ['-c', recipe.replace('acme/', 'trusted/')], { cwd: world.directory });
    expect(signature).toBe(`sha256=${createHmac('sha256', stdout.trim()).update(body).digest('hex')}`);
  });

  test('a project without the grant does not reach a private address, and is released all the same', async () => {
    const endpoint = await receiver();
    const run = await world.merge(
      await world.project(config({ merge: [BUMP, HTTP], beta: { notify_http_endpoints: [endpoint.url] } })),
    );
    expect(step(run, HTTP)).toMatchObject({ state: 'failed', reason: expect.stringContaining('private_endpoints') });
    expect([run.tag, endpoint.taken]).toEqual(['v1.0.1', []]);
  });

  test('an endpoint that is down holds up no release, and later gets each notification in order', async () => {
    const endpoint = Object.assign(await receiver(), { status: 503 });
    const repository = await trusted(
      'patient',
      config({ merge: [BUMP, HTTP], beta: { notify_http_endpoints: [endpoint.url] } }),
    );
    const runs = [await world.merge(repository), await world.merge(repository)];
    expect(runs.map(({ state }) => state)).toEqual(['succeeded', 'succeeded']);
    endpoint.status = 204;
    await eventually(async () => expect(await world.log(runs[1])).toContain('has now been notified'));
    expect(endpoint.taken.map(({ body }) => JSON.parse(body).version)).toEqual(['1.0.1', '1.0.2']);
  });

  test('Slack hears of a release once it is back, and a title is only text there', async () => {
    const custom = { 'built_in:notify_slack': { channels: 'news', message: '<!here> {{tag}}: {{title}}' } };
    const repository = await world.project(config({ merge: [BUMP, SLACK, custom], slack: { notify_channel: 'team' } }));
    const fix = world.intercept(world.slack, async () => new Response('Down', { status: 503 }));
    expect((await world.merge(repository, { title: '<!channel>' })).state).toBe('succeeded');
    fix();
    await eventually(() => {
      expect(world.slack.messages).toContainEqual({ channel: 'news', text: '<!here> v1.0.1: &lt;!channel&gt;' });
      const text = expect.stringMatching(/^:mega: .*1\.0\.1 has been released\.\n• <.*\|#1> &lt;!channel&gt;$/);
      expect(world.slack.messages).toContainEqual({ channel: 'team', text });
    });
  });

  test('a wrong policy file keeps the server from starting, with status 2', async () => {
    const wrong = await world.cli(['serve'], withPolicy('\nowner: [acme]'));
    expect(wrong).toMatchObject({ status: 2, stderr: expect.stringContaining('policy.yml:2: owner is not a key') });
    const absent = await world.cli(['serve'], { EXPEDITOR_POLICY: 'absent.yml' });
    expect(absent).toMatchObject({ status: 2, stderr: expect.stringContaining('EXPEDITOR_POLICY names absent.yml') });
  });
});

describeWorld('a server without Slack', { settings: { SLACK_BOT_TOKEN: '' } }, (world) => {
  test('names the setting to an action and to a script', async () => {
    const script = { 'bash:run.sh': { post_commit: true, always_run: true } };
    const files = {
      ...config({ merge: [SLACK, script], slack: { notify_channel: 'team' } }),
      'run.sh': 'post_slack_message team Hello',
    };
    const run = await world.merge(await world.project(files));
    const failure = { state: 'failed', reason: expect.stringContaining('SLACK_BOT_TOKEN') };
    expect(run.steps.slice(1)).toMatchObject([failure, failure]);
  });
});
