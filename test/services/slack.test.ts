import { expect, onTestFinished, test, vi } from 'vitest';
import { fit } from '../../src/features/channels/progress.ts';
import { reportBlocks } from '../../src/features/notifications/report-blocks.ts';
import { Slack } from '../../src/services/slack/client.ts';
import { startSlack } from '../stand-ins/slack.ts';

async function open() {
  const standIn = await startSlack();
  onTestFinished(standIn.close);
  const slack = new Slack({ botToken: standIn.settings.SLACK_BOT_TOKEN, apiUrl: standIn.settings.SLACK_API_URL });
  return { standIn, slack };
}

test("a channel's rate limit holds back its other messages for as long as Slack says, and no other channel's", async () => {
  const { standIn, slack } = await open();
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const limits = [
    Response.json({ ok: false, error: 'ratelimited' }, { status: 429, headers: { 'retry-after': '30' } }),
  ];
  standIn.intercept(async (_request, next) => limits.shift() ?? next());

  await expect(slack.post('busy', 'Refused')).rejects.toMatchObject({ name: 'PassingFault', retryAfterMs: 30_000 });
  vi.advanceTimersByTime(10_000);
  await expect(slack.post('busy', 'Early')).rejects.toMatchObject({ name: 'PassingFault', retryAfterMs: 20_000 });
  await slack.post('quiet', 'Elsewhere');
  vi.advanceTimersByTime(20_000);
  await slack.post('busy', 'In time');
  expect(standIn.messages.map(({ text }) => text)).toEqual(['Elsewhere', 'In time']);
});

test.each([
  ['rate_limited', 'PassingFault'],
  ['team_added_to_org', 'PassingFault'],
  ['not_in_channel', 'LastingFault'],
])('a message that is answered with %s is a %s', async (error, name) => {
  const { standIn, slack } = await open();
  standIn.intercept(async () => Response.json({ ok: false, error }));
  await expect(slack.post('releases', 'Done.')).rejects.toMatchObject({ name });
});

test('a report that is too long for blocks arrives without its buttons', async () => {
  const { standIn, slack } = await open();
  const texts = [2, 30].map((steps) => Array(steps).fill('x'.repeat(700)).join('\n'));
  for (const text of texts) await slack.post('releases', text, reportBlocks({ text, run: 1, stop: 1 }));
  expect(standIn.messages.map(({ text, buttons }) => [text, buttons?.length])).toEqual([
    [texts[0], 3],
    [texts[1], undefined],
  ]);
});

test('a message is cut to what a rewrite takes, in any script', async () => {
  const { slack } = await open();
  const posted = await slack.post('releases', 'Under way.');
  expect(await slack.update(posted, fit(Array(200).fill('• 設定の読み込みを直す')))).toBe(true);
});

test('a workspace on the free plan has no user groups', async () => {
  const { standIn, slack } = await open();
  standIn.intercept(async () => Response.json({ ok: false, error: 'plan_upgrade_required' }));
  expect([await slack.directory.groups(), await slack.directory.members('S1')]).toEqual([[], []]);
});
