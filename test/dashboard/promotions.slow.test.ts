import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { answerTo } from '../support/building/local-builds.ts';
import {
  expectAccessible,
  hasBrowser,
  signInAsAdmin,
  signInWithGitHub,
  useBrowser,
} from '../support/dashboard/browser.ts';
import { downloading } from '../support/downloads.ts';
import { config } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describe.skipIf(!hasBrowser)('in Chromium', () => {
  describeWorld('promotions', { slack: { channels: ['releases'] } }, (world) => {
    const { newPage } = useBrowser();
    const say = (text, user = 'asker') => answerTo(world, text, { user });
    const pathOf = ({ fullName }) => `/projects/${fullName}:main`;
    const section = (page, name) => page.locator('section', { has: page.getByRole('heading', { name }) });
    const post = async (path, { fullName }, body) => (await world.api(path, { project: fullName, ...body })).body;
    const channel = async ({ fullName }, name = 'stable') =>
      (await world.api(`/channels?project=${fullName}`)).body.items.find((each) => each.name === name);
    const holds = (repository, version, name = 'stable') =>
      eventually(async () => expect((await channel(repository, name)).version).toBe(version));

    async function released(titles, settings = {}, files = {}) {
      const repository = await world.project({ ...config(settings), ...files });
      for (const title of titles) await world.merge(repository, { title });
      return repository;
    }

    async function open(repository, login?, role = 'write') {
      const page = await newPage();
      if (login) world.github.setUser(login, { [repository.fullName]: role });
      await (login
        ? signInWithGitHub(page, world, login, pathOf(repository))
        : signInAsAdmin(page, world, pathOf(repository)));
      return page;
    }

    test('what was rolled back ships again with the next version, and every preview says so', async () => {
      const repository = await released(['One', 'Two', 'Three']);
      const name = repository.fullName;
      for (const version of ['1.0.1', '1.0.3']) await world.promote(repository, version);
      await post('/rollbacks', repository, { channel: 'stable', reason: 'Loses <b>data</b>' });
      const page = await open(repository);
      await page.getByRole('link', { name: 'Promote…' }).click();
      expect(await page.getByLabel('Version').inputValue()).toBe('');
      expect((await post('/promotions', repository, { to: 'stable' })).error.code).toBe('rolled_back');

      await world.merge(repository, { title: 'Four' });
      const all = /rolled back out of stable by admin \(Loses <b>data<\/b>\).*Four #4.*Three #3.*Two #2/s;
      await page.goto(world.url + pathOf(repository));
      expect(await section(page, 'Waiting to ship').innerText()).toMatch(all);
      expect((await world.cli(['diff', name])).stdout).toMatch(all);
      expect(await say(`diff ${name} 1.0.2 to stable`)).toMatch(/some of the same.*1 change:\n- Two #2 [^\n]*$/s);
      await page.getByRole('link', { name: 'Promote…' }).click();
      expect(await section(page, 'What 1.0.4 brings').innerText()).toMatch(all);
      await expectAccessible(page);

      await page.getByLabel('Version').fill('one.two');
      await page.getByRole('button', { name: 'Preview' }).click();
      await page.getByRole('alert').getByText('neither a version').waitFor();
      await page.goBack();
      await page.getByLabel('Version').fill('1.0.2');
      await page.getByLabel('Reason').fill('Only the good half');
      await page.getByRole('button', { name: 'Promote 1.0.4 to stable' }).click();
      expect(await section(page, 'What 1.0.2 brings').locator('li').allInnerTexts()).toEqual([
        expect.stringContaining('Two #2'),
      ]);
      expect((await channel(repository)).version).toBe('1.0.1');
      await page.getByRole('button', { name: 'Promote 1.0.2 to stable' }).click();
      await holds(repository, '1.0.2');
      expect((await channel(repository)).move.reason).toBe('Only the good half');
    });

    test('a channel says what is half done, and its downloads go back when the run is cancelled', async () => {
      const files = { 'ship.sh': 'test $EXPEDITOR_VERSION = 1.0.2' };
      const repository = await released(
        ['One', 'Two', 'Three'],
        { promote: ['built_in:promote_artifacts', { 'bash:ship.sh': { post_commit: true } }] },
        files,
      );
      const file = join(world.directory, 'tool.txt');
      for (const version of ['1.0.1', '1.0.2', '1.0.3']) {
        writeFileSync(file, version);
        const what = ['--product', 'tool', '--platform', 'debian', '--platform-version', '12', '--arch', 'amd64'];
        const { status, stderr } = await world.cli([
          'artifact',
          'publish',
          file,
          ...what,
          '--project',
          repository.fullName,
          '--release',
          version,
        ]);
        expect(status, stderr).toBe(0);
      }
      const served = async () => {
        const reply = await downloading(world).get('/stable/tool/versions/all', world.settings.EXPEDITOR_TOKEN);
        return reply.ok ? reply.json() : [];
      };
      const cancel = async ({ id }, left) => {
        await world.api(`/runs/${id}/cancel`, {});
        await eventually(async () =>
          expect([await served(), (await channel(repository)).halfDone]).toEqual([left, []]),
        );
      };
      await cancel(await world.promote(repository, '1.0.1'), []);
      await world.promote(repository, '1.0.2');

      const [first, second] = [await world.promote(repository, '1.0.3'), await world.promote(repository, '1.0.3')];
      const page = await open(repository);
      const told =
        /1\.0\.3 is half done\. Already in stable: tool 1\.0\.3 \(file\)\. Run \d+ has stopped at bash:ship\.sh/;
      await page.locator('.channels').getByText(told).waitFor();
      expect(await say(`status ${repository.fullName}`)).toMatch(told);
      await world.api(`/runs/${first.id}/cancel`, {});
      const [undoing] = (
        await world.dealtWith(first.workload.replace(/^\w+(.*):1\.0\.3:/, 'promotion_cancelled$1:stable:'))
      ).runs;
      expect([undoing.steps[0].reason, await served()]).toEqual([
        expect.stringContaining('Another promotion'),
        ['1.0.2', '1.0.3'],
      ]);
      await cancel(second, ['1.0.2']);
      expect((await channel(repository)).version).toBe('1.0.2');
    });

    test('passing over a channel takes its approvals, from its approvers, and the record names the true source', async () => {
      const qa = { approvals: 2, approvers: ['ann', 'bob'] };
      const repository = await released(['One', 'Two'], {
        artifact_channels: [{ qa }, { stable: { approvals: 1, approvers: ['cy', 'di'] } }],
      });
      const name = repository.fullName;
      expect((await post('/moves', repository, { channel: 'stable', version: '1.0.1' })).error.code).toBe('unapproved');
      const asked = await say(`promote ${name} 1.0.1 force`);
      expect(asked).toContain('0 of 2 approvals for qa, which it passes over; 0 of 1 approval for stable');
      const approve = /approve \d+/.exec(asked)[0];
      expect(await say(approve, 'cy')).toContain('It needs 2 more');
      expect(await say(approve, 'di')).toContain('All that it lacks is the approvals of qa');
      for (const user of ['ann', 'bob']) await say(approve, user);
      await holds(repository, '1.0.1');
      expect((await channel(repository)).move).toMatchObject({
        reason: 'from unstable',
        source: 'unstable',
        approvers: ['cy', 'ann', 'bob'],
      });
      const [run] = (await world.api(`/runs?project=${name}`)).body.items;
      const page = await open(repository);
      await page.goto(`${world.url}/runs/${run.id}`);
      expect(await section(page, 'Who did what').locator('strong').allInnerTexts()).toEqual([
        'asker',
        'cy',
        'ann',
        'bob',
      ]);
    });

    test('passing over a channel takes its soak time, and that of the target', async () => {
      for (const artifact_channels of [
        [{ qa: { soak: '1h' } }, 'stable'],
        ['qa', { stable: { soak: '1s' } }],
      ]) {
        const repository = await released(['One'], { artifact_channels });
        for (const asked of [{ promotable: '1.0.1' }, { promotable: 'unstable', to: 'stable' }])
          expect((await post('/promotions', repository, asked)).error.message).toMatch(
            /has to soak in (unstable for another|qa for 1s, and has not)/,
          );
      }
    });

    test('a card tells what force overrides, a rejection reaches whoever asked, and a later version ends a request', async () => {
      const settings = { artifact_channels: [{ stable: { approvals: 1 } }], slack: { notify_channel: 'releases' } };
      const repository = await released(['One', 'Two'], settings);
      const name = repository.fullName;
      const forced = await post('/promotions', repository, { promotable: '7.7.7', force: true, reason: 'Trust me' });
      const [early, late] = [await say(`promote ${name} 1.0.1`), await say(`promote ${name} 1.0.2`)].map(
        (said) => /approve (\d+)/.exec(said)[1],
      );
      const told = /Reason: Trust me.*forced past the check "version": Version 7\.7\.7 was never tagged/s;
      await eventually(() =>
        expect(world.slack.messages.map(({ text }) => text)).toContainEqual(expect.stringMatching(told)),
      );
      const page = await open(repository, 'ann');
      const card = page.locator('#approvals > .card').first();
      expect(await card.innerText()).toMatch(told);
      await expectAccessible(page);
      await card.locator('summary', { hasText: 'Reject' }).click();
      await card.getByLabel('Reason').fill('No such version');
      await page.getByRole('button', { name: `Reject request ${forced.id}` }).click();
      await section(page, 'Requests that did not go ahead').getByText('rejected by ann: No such version').waitFor();

      await say(`approve ${late}`, 'bob');
      await holds(repository, '1.0.2');
      expect(await say(`approve ${early}`, 'bob')).toContain('was overtaken: stable has gone on to 1.0.2');
      await eventually(() =>
        expect(world.slack.messages.map(({ text }) => text)).toContainEqual(
          expect.stringMatching(/^<@\w+>: Request \d+ was overtaken/),
        ),
      );
      const back = await post('/promotions', repository, { promotable: '1.0.1', force: true });
      await say(`reject ${back.id} Roll it back instead`, 'bob');
      expect((await world.cli(['status', name])).stdout).toContain('rejected by bob: Roll it back instead');

      await post('/promotions', repository, { promotable: '1.0.1', force: true });
      const reader = await open(repository, 'reader', 'read');
      await reader.getByText('This takes write access').first().waitFor();
      expect(await reader.locator('main form[method=post], main a.button:has-text("Promote")').count()).toBe(0);
    });
  });
});
