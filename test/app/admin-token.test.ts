import { Hono } from 'hono';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AdminToken } from '../../src/app/http/admin-token.ts';
import { errorResponse } from '../../src/app/http/errors.ts';

function guarded(value) {
  const token = new AdminToken(value);
  const app = new Hono()
    .get('/:given', (context) => context.body(null, token.accepts(context, context.req.param('given')) ? 200 : 401))
    .onError((error, context) => errorResponse(context, error));
  return (given, remoteAddress = 'one') => app.request(`/${given}`, {}, { incoming: { socket: { remoteAddress } } });
}

test('an address that keeps guessing at a short token is refused until the minute is over', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const send = guarded('short');
  for (let count = 0; count < 30; count++) expect((await send('stale')).status).toBe(401);
  for (let count = 1; count < 20; count++) expect((await send(`guess${count}`)).status).toBe(401);
  vi.advanceTimersByTime(15_000);
  const refused = await send('short');
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '45']);
  expect((await send('short', 'another')).status).toBe(200);
  vi.advanceTimersByTime(45_000);
  expect((await send('short')).status).toBe(200);
});

test('guesses do not shut out the holder of a long token', async () => {
  const long = 'x'.repeat(32);
  const send = guarded(long);
  for (let count = 0; count < 30; count++) expect((await send(`guess${count}`)).status).toBe(401);
  expect((await send(long)).status).toBe(200);
});
