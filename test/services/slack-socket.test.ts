import { afterEach, beforeEach, expect, test } from 'vitest';
import { SlackSocket } from '../../src/services/slack/socket.ts';
import { startSlack } from '../stand-ins/slack.ts';
import { eventually } from '../support/system.ts';

let slack: Awaited<ReturnType<typeof startSlack>>;
let socket: SlackSocket;
let warnings: string[];

function connect(options = {}) {
  socket = new SlackSocket({
    appToken: slack.appToken,
    apiUrl: slack.settings.SLACK_API_URL,
    log: { info() {}, warn: (text) => warnings.push(text) },
    answer: async ({ payload }) => ({ text: `Heard ${payload.text}` }),
    ...options,
  });
}

const connected = (count = 1) => eventually(() => expect(slack.socketMode.connections).toHaveLength(count));

beforeEach(async () => {
  slack = await startSlack();
  warnings = [];
});
afterEach(() => {
  socket.close();
  return slack.close();
});

test('comes back after a drop and an outage, passes over nonsense, and closes when told', async () => {
  connect();
  await connected();
  for (const nonsense of ['null', '{', '{"type":7}']) slack.socketMode.connections[0].send(nonsense);
  expect((await slack.command('one')).text).toBe('Heard one');

  const fix = slack.intercept(async () => Response.error());
  slack.socketMode.drop();
  await eventually(() => expect(warnings.join()).toMatch(/Slack cannot be reached/));
  fix();
  await connected();
  expect((await slack.command('two')).text).toBe('Heard two');
  socket.close();
  await connected(0);
});

test('opens the next connection before Slack closes the one that it has warned of', async () => {
  connect();
  await connected();
  slack.socketMode.warn();
  expect((await slack.command('on the old one')).text).toBe('Heard on the old one');
  await connected(2);
  expect((await slack.command('on the new one')).text).toBe('Heard on the new one');
});

test('replaces a connection that has gone silent', async () => {
  connect({ heartbeatMs: 200 });
  await connected();
  slack.socketMode.connections[0].pause();
  await connected(2);
  expect((await slack.command('still there')).text).toBe('Heard still there');
});

test('says what to do about a token of the wrong kind', async () => {
  connect({ appToken: slack.settings.SLACK_BOT_TOKEN });
  await eventually(() => expect(warnings[0]).toMatch(/not_allowed_token_type.*connections:write.*SLACK_APP_TOKEN/));
});
