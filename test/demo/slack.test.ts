import { createHmac } from 'node:crypto';
import { LogLevel, WebClient } from '@slack/web-api';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../src/demo/listen.ts';
import { type SlackStandIn, startSlack } from '../stand-ins/slack.ts';

let slack: SlackStandIn;

beforeEach(async () => {
  slack = await startSlack({ channels: ['releases'] });
});

afterEach(() => slack.close());

function client(token = slack.settings.SLACK_BOT_TOKEN) {
  return new WebClient(token, {
    slackApiUrl: slack.settings.SLACK_API_URL,
    retryConfig: { retries: 0 },
    logLevel: LogLevel.ERROR,
  });
}

function postJson(url: string, body: object, headers = {}) {
  return fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
}

/** Stands where the app would, and keeps what it is sent. */
async function startApp(answer: () => Response | Promise<Response>) {
  const received = [];
  const app = await listen();
  onTestFinished(app.close);
  app.serve(async (request) => {
    const body = await request.text();
    received.push({ headers: request.headers, body, form: Object.fromEntries(new URLSearchParams(body)) });
    return answer();
  });
  slack.eventsUrl = app.url;
  return received;
}

describe('the Web API', () => {
  it('keeps messages posted as a form or as JSON', async () => {
    const { SLACK_API_URL, SLACK_BOT_TOKEN } = slack.settings;
    await client().chat.postMessage({ channel: '#releases', text: 'one & two' });
    const authorization = `Bearer ${SLACK_BOT_TOKEN}`;
    await postJson(`${SLACK_API_URL}chat.postMessage`, { channel: 'releases', text: 'three' }, { authorization });
    expect(slack.messages).toEqual([
      { channel: 'releases', text: 'one & two' },
      { channel: 'releases', text: 'three' },
    ]);
  });

  it.each([
    ['invalid_auth', 'xoxb-wrong', {}],
    ['not_authed', '', {}],
    ['channel_not_found', undefined, { channel: 'elsewhere' }],
    ['no_text', undefined, { text: '' }],
  ])('refuses with %s', async (error, token, change) => {
    const posting = client(token).chat.postMessage({ channel: 'releases', text: 'hello', ...change });
    await expect(posting).rejects.toMatchObject({ data: { ok: false, error } });
    expect(slack.messages).toEqual([]);
  });

  it('can be intercepted', async () => {
    slack.intercept(async ({ path }, next) =>
      path === '/api/chat.postMessage' ? new Response('', { status: 503 }) : next(),
    );
    expect((await client().auth.test()).ok).toBe(true);
    await expect(client().chat.postMessage({ channel: 'releases', text: 'hi' })).rejects.toMatchObject({
      statusCode: 503,
    });
  });
});

describe('slash commands', () => {
  function signature(secret: string, timestamp: string, body: string) {
    return `v0=${createHmac('sha256', secret).update(`v0:${timestamp}:${body}`).digest('hex')}`;
  }

  it("are signed and come from the bot's workspace", async () => {
    const received = await startApp(() => Response.json({ response_type: 'in_channel', text: 'Promoting' }));
    const result = await slack.command('promote agent 1.0.0');
    const [{ headers, body, form }] = received;
    const expected = signature(slack.settings.SLACK_SIGNING_SECRET, headers.get('x-slack-request-timestamp'), body);
    expect(result).toEqual({
      status: 200,
      text: 'Promoting',
      responseType: 'in_channel',
      followUps: [],
      replay: expect.any(Function),
    });
    expect(headers.get('x-slack-signature')).toBe(expected);
    const { team_id } = await client().auth.test();
    expect(form).toMatchObject({ command: '/expeditor', text: 'promote agent 1.0.0', team_id });
  });

  it('can be sent with the wrong secret, time or workspace', async () => {
    const received = await startApp(() => new Response('Bad signature', { status: 401 }));
    const result = await slack.command('status', { secret: 'wrong', timestamp: 5, teamId: 'TOTHER' });
    const [{ headers, body, form }] = received;
    expect(result).toMatchObject({ status: 401, text: 'Bad signature' });
    expect([headers.get('x-slack-signature'), form.team_id]).toEqual([signature('wrong', '5', body), 'TOTHER']);
  });

  it('take five follow-ups and no more', async () => {
    const received = await startApp(() => new Response());
    const { followUps } = await slack.command('status');
    const statuses = [];
    for (const text of 'abcdef') statuses.push((await postJson(received[0].form.response_url, { text })).status);
    expect(statuses).toEqual([200, 200, 200, 200, 200, 404]);
    expect(followUps).toEqual([...'abcde']);
  });

  it('fail when the app never answers', async () => {
    await startApp(() => new Promise(() => {}));
    await expect(slack.command('status')).rejects.toThrow('not answered within 3 seconds');
  });
});
