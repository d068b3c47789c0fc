import { createHmac } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { config, ROLLOVER } from '../support/repositories.ts';
import { freePort } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('the routes and the command line', {}, (world) => {
  const fixture = {};
  beforeAll(async () => {
    fixture.agent = await world.project(
      config({ project: { alias: 'agent' }, promote: [ROLLOVER, { 'bash:ship.sh': { post_commit: true } }] }),
    );
    fixture.broken = await world.project({ VERSION: null });
    for (const repository of [fixture.agent, fixture.broken, fixture.agent]) await world.merge(repository);
  });
  const ids = async (query) => (await world.api(`/runs?${query}`)).body.items.map(({ id }) => id);
  const webhook = (body, secret = world.settings.WEBHOOK_SECRET) => {
    const signature = secret && {
      'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    };
    return fetch(world.github.webhookUrl, {
      method: 'POST',
      body,
      headers: { 'x-github-event': 'pull_request', ...signature },
    });
  };

  test('the server is alive and ready', async () => {
    expect((await fetch(`${world.url}/healthz`)).status).toBe(200);
    expect(await (await fetch(`${world.url}/readyz`)).json()).toEqual({ ready: true, warnings: [] });
  });

  test.each([{}, { authorization: 'Bearer wrong' }, { authorization: 'the-admin-token' }])(
    'the API refuses %j',
    async (headers) => {
      for (const path of ['projects', 'runs/1/log', 'anything']) {
        const response = await fetch(`${world.url}/api/v1/${path}`, { headers });
        expect([response.status, (await response.json()).error.code]).toEqual([401, 'unauthorized']);
      }
    },
  );

  test('a webhook that is unsigned, wrongly signed or malformed is refused, and nothing is stored', async () => {
    const { payload } = await fixture.agent.merge({ title: 'Never delivered', deliver: false });
    const unfit = { ...payload, pull_request: { ...payload.pull_request, merge_commit_sha: '--output=x' } };
    const unmerged = { ...payload, pull_request: { ...payload.pull_request, merged: false } };
    expect((await webhook(JSON.stringify(payload), '')).status).toBe(401);
    expect((await webhook(JSON.stringify(payload), 'development')).status).toBe(401);
    for (const body of ['{', 'null', '{"action":"closed"}', JSON.stringify(unfit)])
      expect((await webhook(body)).status, body).toBe(400);
    expect((await webhook(JSON.stringify(unmerged))).status).toBe(200);
    expect((await world.api('/workloads')).body.items).toHaveLength(3);
  });

  test('runs are listed newest first, filtered and paged', async () => {
    expect(await ids('project=&state=')).toEqual([3, 2, 1]);
    expect(await ids('project=agent')).toEqual([3, 1]);
    expect(await ids(`project=${fixture.agent.fullName}:main&state=failed`)).toEqual([]);
    expect(await ids('state=failed')).toEqual([2]);
    expect(await ids('project=nobody')).toEqual([]);
    const { next } = (await world.api('/runs?limit=2')).body;
    expect((await world.api(`/runs?limit=2&cursor=${next}`)).body).toMatchObject({ items: [{ id: 1 }], next: null });
  });

  test('projects are paged', async () => {
    const first = (await world.api('/projects?limit=1')).body;
    expect(first.items).toMatchObject([{ alias: 'agent', version: '1.0.2' }]);
    expect((await world.api(`/projects?limit=1&cursor=${first.next}`)).body).toMatchObject({
      items: [{ version: null }],
      next: null,
    });
  });

  test.each([
    ['/runs/99', undefined, 404, 'unknown_run'],
    ['/runs/99999999999999/log', undefined, 404, 'unknown_run'],
    ['/runs/abc/retry', {}, 404, 'unknown_run'],
    ['/runs/1/retry', {}, 409, 'not_retryable'],
    ['/runs?state=done', undefined, 400, 'invalid_request'],
    ['/runs?limit=0', undefined, 400, 'invalid_request'],
    ['/promotions', { project: 'agent' }, 400, 'invalid_request'],
    ['/promotions', { project: 'x'.repeat(2 ** 20) }, 413, 'too_large'],
    ['/nothing', undefined, 404, 'not_found'],
  ])('%s is an error (%#)', async (path, body, status, code) => {
    expect(await world.api(path, body)).toEqual({ status, body: { error: { code, message: expect.any(String) } } });
  });

  test('status, runs, workloads and logs print for people and for programs', async () => {
    expect((await world.cli(['status'])).stdout).toMatch(/:main +agent +1\.0\.2 +unstable 1\.0\.2 → stable -\n/);
    expect(JSON.parse((await world.cli(['status', 'agent', '--json'])).stdout).items).toMatchObject([
      { alias: 'agent' },
    ]);
    expect((await world.cli(['runs', 'agent', '--limit', '1'])).stdout).toMatch(
      /^RUN.*\n3 +succeeded .* v1\.0\.2 .*\n$/,
    );
    expect(JSON.parse((await world.cli(['runs', '--state', 'failed', '--json'])).stdout).items).toMatchObject([
      { id: 2 },
    ]);
    expect((await world.cli(['workloads', 'agent'])).stdout).toContain('Matched pull_request_merged:');
    expect((await world.cli(['logs', '2'])).stdout).toContain('failed: The version file VERSION does not exist.');
  });

  test('promote and retry exit by how the work went', async () => {
    expect(await world.cli(['promote', 'agent', '9.9.9'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('1.0.2, 1.0.1'),
    });
    expect(await world.cli(['promote', 'agent', '1.0.1', '--wait'])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('✗ bash:ship.sh'),
    });
    await fixture.agent.commit({ files: { 'ship.sh': 'true' } });
    expect(await world.cli(['promote', 'agent', '1.0.2'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('from unstable to stable'),
    });

    expect((await world.cli(['retry', '2', '--wait'])).status).toBe(1);
    await fixture.broken.commit({ files: { VERSION: '0.1.0' } });
    expect(await world.cli(['retry', '2', '--wait'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('0.1.0 → 0.1.1'),
    });
  });

  test('wrong usage or settings exit with 2, and a server that is away with 1', async () => {
    expect((await world.cli(['promote', 'agent'])).status).toBe(2);
    expect((await world.cli(['runs', '--state', 'done'])).status).toBe(2);
    expect(await world.cli(['status'], { EXPEDITOR_TOKEN: 'wrong' })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('EXPEDITOR_TOKEN'),
    });
    const away = await world.cli(['status'], { EXPEDITOR_URL: `http://127.0.0.1:${await freePort()}` });
    expect(away).toMatchObject({ status: 1, stderr: expect.stringContaining('cannot be reached') });
  });
});
