import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { PassingFault } from '../../src/lib/faults.ts';
import { Slack } from '../../src/services/slack/client.ts';

async function updateAnswered(status, body) {
  const server = createServer((_request, response) => {
    response.writeHead(status, { 'content-type': 'application/json', connection: 'close' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const slack = new Slack({ botToken: 'xoxb-test', apiUrl: `http://127.0.0.1:${server.address().port}/api/` });
  return slack.update({ channel: 'C1', ts: '1.2' }, 'Done.');
}

test.each([
  [200, { ok: true }, true],
  [200, { ok: false, error: 'message_not_found' }, false],
  [404, {}, false],
])('an update that is answered with %i %j says whether it rewrote the message', async (status, body, isRewritten) => {
  expect(await updateAnswered(status, body)).toBe(isRewritten);
});

test('an update during an outage is to be tried again', async () => {
  await expect(updateAnswered(503, {})).rejects.toThrow(PassingFault);
});
