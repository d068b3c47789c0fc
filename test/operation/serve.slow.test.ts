import { createHmac } from 'node:crypto';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('expeditor serve', { serve: false }, (world) => {
  const post = (path, headers = {}) => fetch(`${world.url}${path}`, { method: 'POST', body: '{}', headers });

  test('starts with nothing configured, says what is missing, and keeps its data directory to itself', async () => {
    const nothing = Object.fromEntries(Object.keys(world.settings).map((name) => [name, undefined]));
    const port = await freePort();
    writeFileSync(join(world.directory, '.env'), `\uFEFFPORT=${port}\r\nEXPEDITOR_DATA_DIR=data\r\n`);
    const server = await world.serve({ settings: nothing });

    expect(server.output).toMatch(
      /The set-up link makes one.*set APP_ID, PRIVATE_KEY \(or PRIVATE_KEY_PATH\), WEBHOOK_SECRET/s,
    );
    expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(200);
    const ready = await fetch(`${world.url}/readyz`);
    expect([ready.status, await ready.text()]).toEqual([503, expect.stringContaining('WEBHOOK_SECRET')]);
    expect((await post('/slack/events')).status).toBe(503);
    expect(statSync(join(world.dataDir, 'token')).mode & 0o777).toBe(0o600);
    expect(await world.cli(['status'], { ...nothing, EXPEDITOR_URL: undefined })).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('No project'),
    });
    const backup = await world.cli(['backup', 'empty'], { ...nothing, EXPEDITOR_URL: undefined });
    expect(backup.stdout).toContain('Backed up 1 row from');
    expect(await world.cli(['serve'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Another server is using'),
    });
    expect(await server.stop()).toBe(0);
  });

  test("takes no webhook without a secret, not even one signed with Probot's default", async () => {
    await world.serve({ settings: { WEBHOOK_SECRET: undefined } });
    const signature = `sha256=${createHmac('sha256', 'development').update('{}').digest('hex')}`;
    expect(
      (await post('/api/github/webhooks', { 'x-github-event': 'ping', 'x-hub-signature-256': signature })).status,
    ).toBe(503);
    const { status, body } = await world.send('/readyz');
    expect([status, body.warnings[0]]).toEqual([503, expect.stringMatching(/no WEBHOOK_SECRET.*probe \/healthz/)]);
    await world.server.stop();
  });

  test('says why it cannot start', async () => {
    const away = `127.0.0.1:${await freePort()}`;
    const serve = async (settings, ...args) => {
      const { status, stderr } = await world.cli(['serve', ...args], { ...world.settings, ...settings });
      return `${status} ${stderr}`;
    };
    expect(await serve({}, '--role', 'worker')).toMatch(/^2 .*needs DATABASE_URL/);
    expect(await serve({ PORT: 'eighty' })).toMatch(/^2 .*PORT must be a whole number/);
    expect(await serve({ DATABASE_URL: `postgres://${away}/x` })).toMatch(/^1 .*ECONNREFUSED.*Check DATABASE_URL/);
    expect(await serve({ REDIS_URL: `redis://${away}` })).toMatch(/^1 .*ECONNREFUSED.*Check REDIS_URL/);
  });
});
