import { mkdirSync, readFileSync, rmdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { expectAccessible, hasBrowser, signInWithGitHub, useBrowser } from '../support/dashboard/browser.ts';
import { eventually, execute, freePort } from '../support/system.ts';
import { describeWorld, executable } from '../support/world.ts';

const manifestFile = parse(readFileSync('app.yml', 'utf8'));

/** Starts a server that has neither an App nor Slack, and gives the link that it prints. */
async function startBare(world, settings = {}) {
  for (const name of Object.keys({ ...world.github.settings, ...world.slack.settings }))
    if (name !== 'SLACK_API_URL') delete world.settings[name];
  Object.assign(world.settings, { PORT: String(await freePort()) }, settings);
  const server = await world.serve();
  world.github.webhookUrl = undefined;
  world.github.callbackUrls.length = 0;
  return eventually(() => /http\S+\/setup\?token=\S+/.exec(server.output)[0]);
}

const press = (page, name) => page.getByRole('button', { name }).click();
const status = async (url, init = {}) => (await fetch(url, { redirect: 'manual', ...init })).status;
const slackManifestOn = async (page) => {
  const link = await page.getByRole('link', { name: 'Create it in Slack' }).getAttribute('href');
  return JSON.parse(new URL(link).searchParams.get('manifest_json'));
};

async function expectPage(page, heading) {
  await page.getByRole('heading', { level: 1, name: heading }).waitFor();
  await expectAccessible(page);
}

describe.skipIf(!hasBrowser)('set-up', () => {
  const { newPage } = useBrowser();

  describeWorld('with no public address', { serve: false }, (world) => {
    const files = { 'package.json': '{ "name": "agent", "version": "1.4.0" }\n', 'CHANGELOG.md': '# Changes\n' };
    let repository: import('../stand-ins/github/index.ts').Repository;

    test('goes from the printed link to a released merge, with no restart', async () => {
      const { github, slack } = world;
      const address = github.settings.GITHUB_API_URL;
      repository = await github.createRepository({ fullName: 'acme/agent', files, installed: false });
      const link = await startBare(world);
      slack.eventsUrl = undefined;
      expect(await status(`${world.url}/readyz`)).toBe(503);

      const page = await newPage();
      await page.goto(link);
      await expectPage(page, 'Set up Expeditor');
      await page.getByLabel('Organisation').fill('acme/"agent"');
      await page.getByLabel("GitHub's address").fill(address);
      await press(page, 'Continue');
      expect(await page.getByRole('alert').textContent()).toMatch(/organisation's name/);
      await page.getByLabel('Organisation').fill('acme');
      await press(page, 'Continue');
      await expectPage(page, 'Create the App');
      await press(page, 'Create it on GitHub');
      await press(page, 'Create GitHub App for acme');
      await press(page, 'Install on all repositories');
      expect(github.app.registration.manifest).toMatchObject({
        ...manifestFile,
        name: 'Expeditor acme',
        hook_attributes: { active: false },
      });

      await expectPage(page, 'Connect Slack');
      expect(await page.locator('header').textContent()).toContain('admin');
      expect((await slackManifestOn(page)).settings).toMatchObject({ socket_mode_enabled: true });
      expect(JSON.stringify(await slackManifestOn(page))).not.toContain('http');
      for (const appToken of ['xapp-1-wrong', slack.appToken]) {
        await page.getByLabel('Bot token').fill(slack.settings.SLACK_BOT_TOKEN);
        await page.getByLabel('App-level token').fill(appToken);
        await press(page, 'Connect');
        if (appToken !== slack.appToken) expect(await page.getByRole('alert').textContent()).toMatch(/invalid_auth/);
      }
      await expectPage(page, 'Slack is set up');
      const ready = await fetch(`${world.url}/readyz`);
      expect([ready.status, await ready.json()]).toEqual([200, { ready: true, warnings: [] }]);

      await page.getByRole('link', { name: 'Choose a repository' }).click();
      await page.getByRole('link', { name: 'acme/agent' }).waitFor();
      await expectPage(page, 'Repositories');
      await press(page, 'Open a pull request for acme/agent');
      await page.getByRole('link', { name: 'Pull request #1' }).waitFor();
      await expectPage(page, 'acme/agent');
      expect(await page.locator('.notice').innerText()).toContain('says what that will release');

      const [proposal] = repository.pullRequests;
      const checkout = join(world.directory, 'checkout');
      await execute('git', ['clone', '-q', (await repository.git('rev-parse', '--absolute-git-dir')).trim(), checkout]);
      await execute(process.execPath, [executable, 'init', checkout]);
      await execute('git', ['add', '-A'], { cwd: checkout });
      expect((await repository.git('rev-parse', `${proposal.head.sha}^{tree}`)).trim()).toBe(
        (await execute('git', ['write-tree'], { cwd: checkout })).stdout.trim(),
      );

      await proposal.merge();
      expect(await world.runs(await eventually(async () => (await world.found('acme/agent:main')).id))).toMatchObject([
        { state: 'succeeded' },
      ]);
      expect(await repository.git('tag')).toContain('v1.4.1');
      expect((await slack.command('status')).text).toContain('*acme/agent:main* is at 1.4.1');

      expect(statSync(join(world.dataDir, 'credentials.env')).mode & 0o777).toBe(0o600);
      expect(await status(link)).toBe(404);
      expect(world.server.output).not.toContain(github.settings.GITHUB_CLIENT_SECRET);
    });

    test('is remembered by the next start and by doctor, and finds a new installation with no webhook', async () => {
      await world.server.stop();
      await world.serve({ settings: { EXPEDITOR_CATCH_UP_SECONDS: '3600' } });
      world.github.webhookUrl = undefined;
      expect(world.server.output).not.toContain('/setup?token');
      expect(await status(`${world.url}/readyz`)).toBe(200);
      const doctor = await world.cli(['doctor'], world.settings);
      expect(doctor).toMatchObject({ status: 0, stdout: expect.stringContaining('Merges are looked for every 30 s') });

      await world.github.createRepository({ fullName: 'other/tool', files, installed: false });
      world.github.setUser('ada', { 'other/tool': 'write' });
      const page = await newPage();
      await page.goto(`${world.github.settings.GITHUB_API_URL}/apps/expeditor/installations/new`);
      await press(page, 'Install on all repositories');
      await page.getByRole('link', { name: 'Sign in with GitHub' }).click();
      await press(page, 'Continue as ada');
      await page.getByRole('link', { name: 'other/tool' }).waitFor();
      expect((await page.goto(`${world.url}/setup/slack`)).status()).toBe(403);
    });

    test('shows people only their repositories, and opens one pull request for those who can write', async () => {
      const tool = await world.github.createRepository({ fullName: 'other/lib', files });
      const headers = { authorization: `Bearer ${world.settings.EXPEDITOR_TOKEN}` };
      await fetch(`${world.url}/setup/installed`, { headers });
      const path = await eventually(async () => {
        const list = await (await fetch(`${world.url}/repositories?q=LIB`, { headers })).text();
        expect(list).not.toContain('other/tool');
        return /\/repositories\/\d+/.exec(list)[0];
      });
      world.github.setUser('reader', { 'other/lib': 'read' });
      world.github.setUser('stranger');
      for (const [login, sees, refusal] of [
        ['reader', ['other/lib'], 403],
        ['stranger', [], 404],
      ]) {
        const page = await newPage();
        await signInWithGitHub(page, world, login, '/repositories');
        await expectPage(page, 'Repositories');
        expect(await page.locator('.list a').allTextContents()).toEqual(sees);
        expect(await page.getByRole('button', { name: 'Open a pull request' }).count()).toBe(0);
        const form = { form_token: await page.locator('[name=form_token]').inputValue() };
        const sent = await page.request.post(`${world.url}${path}/config`, { form, headers: { origin: world.url } });
        expect([sent.status(), await sent.text()]).toEqual([
          refusal,
          expect.stringMatching(/write access|no such page/),
        ]);
      }
      expect(tool.pullRequests).toEqual([]);

      const click = () => status(`${world.url}${path}/config`, { method: 'POST', headers });
      const states = () => tool.pullRequests.map(({ state }) => state);
      expect([...(await Promise.all([click(), click()])), await click()]).toEqual([303, 303, 303]);
      expect(states()).toEqual(['open']);

      await tool.pullRequests[0].close();
      await tool.commit({ files: { VERSION: '2.0.0\n' } });
      expect(await click()).toBe(303);
      expect(states()).toEqual(['closed', 'open']);
      expect(tool.pullRequests[1].body).toContain('`2.0.0`, from `VERSION`');

      const theirs = await tool.pullRequests[1].push({ 'notes.md': 'Mine\n' });
      await tool.pullRequests[1].close();
      expect(await click()).toBe(409);
      expect(await tool.git('rev-parse', 'expeditor/set-up')).toContain(theirs);
    });

    test('pages the repositories', async () => {
      const headers = { authorization: `Bearer ${world.settings.EXPEDITOR_TOKEN}` };
      const read = async (path) => (await fetch(`${world.url}${path}`, { headers })).text();
      const nextOf = (text) => /href="([^"]+)">More repositories/.exec(text)?.[1].replaceAll('&amp;', '&');
      const first = await read('/repositories?limit=1');
      const second = await read(nextOf(first));
      const names = [first, second].map((text) => [...text.matchAll(/">(\w+\/\w+)<\/a>/g)].map(([, name]) => name));
      expect([...names, nextOf(second)]).toEqual([['other/lib'], ['other/tool'], undefined]);
    });
  });

  describeWorld('with a public address', { serve: false }, (world) => {
    test('is of no use without the token, survives faults, and brings webhooks and Slack alive', async () => {
      const { github, slack } = world;
      const PORT = String(await freePort());
      const given = { PORT, EXPEDITOR_URL: `http://127.0.0.1:${PORT}`, GITHUB_API_URL: github.settings.GITHUB_API_URL };
      const link = await startBare(world, given);
      const form = (token) => ({ method: 'POST', body: new URLSearchParams({ token }) });
      expect([
        await status(`${world.url}/setup`),
        await status(`${world.url}/setup?token=wrong`),
        await status(`${world.url}/setup`, form('')),
        await status(`${world.url}/setup`, form(world.settings.EXPEDITOR_TOKEN)),
        await status(`${world.url}/setup/slack`),
      ]).toEqual([403, 403, 403, 403, 303]);

      const page = await newPage({ javaScriptEnabled: false });
      await page.goto(link);
      expect(await page.getByLabel("GitHub's address").count()).toBe(0);
      await page.getByLabel('GitHub can reach').check();
      await press(page, 'Continue');
      await press(page, 'Create it on GitHub');
      const fix = world.intercept(github, async () => new Response('', { status: 502 }));
      await press(page, 'Create GitHub App for release-manager');
      await page.getByText('Reload this page within the hour').waitFor();
      fix();

      const callback = page.url();
      expect(await status(callback)).toBe(403);
      expect((await page.goto(callback.replace(/state=./, 'state='))).status()).toBe(400);
      expect((await page.goto(callback.replace(/code=./, 'code='))).status()).toBe(400);
      const obstacle = join(world.dataDir, 'credentials.env.part');
      mkdirSync(obstacle);
      await page.goto(callback);
      await page.getByText('its key could not be stored').waitFor();
      rmdirSync(obstacle);
      await page.goto(callback);
      await press(page, 'Install on all repositories');

      await page.getByRole('link', { name: 'Use request URLs instead' }).click();
      const url = `${world.url}/slack/events`;
      expect(await slackManifestOn(page)).toMatchObject({
        features: { slash_commands: [{ command: '/expeditor', url }] },
        oauth_config: { scopes: { bot: [...slack.scopes] } },
        settings: { socket_mode_enabled: false, interactivity: { request_url: url } },
      });
      await page.getByLabel('Bot token').fill(slack.settings.SLACK_BOT_TOKEN);
      await page.getByLabel('Signing secret').fill(slack.settings.SLACK_SIGNING_SECRET);
      await press(page, 'Connect');
      await page.getByRole('heading', { name: 'Slack is set up' }).waitFor();

      const repository = await world.project();
      expect(await world.merge(repository)).toMatchObject({ state: 'succeeded' });
      expect((await slack.command('status')).text).toContain(repository.fullName);
      const headers = { authorization: `Bearer ${world.settings.EXPEDITOR_TOKEN}` };
      expect([
        (await page.goto(callback)).status(),
        await status(`${world.url}/setup`, form(new URL(link).searchParams.get('token'))),
        await status(`${world.url}/setup/slack`, { method: 'POST', headers }),
      ]).toEqual([404, 404, 409]);
    });
  });
});
