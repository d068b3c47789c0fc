import { expect, test } from 'vitest';
import { runChaos, SHORT } from './run.ts';

test('under kills, lost webhooks, races and 5xx, nothing is lost and nothing is done twice', async () => {
  const { problems, tally } = await runChaos(SHORT);
  expect(problems).toEqual([]);
  expect(Object.keys(tally)).toEqual(
    expect.arrayContaining([
      ...['dropped', 'repeated', 'reordered'].map((fate) => `webhooks ${fate}`),
      ...['raced', 'unanswered'].map((fate) => `pushes ${fate}`),
      ...['GitHub', 'Slack'].map((service) => `5xx from ${service}`),
      'kills after a push',
      'versions set by hand',
    ]),
  );
}, 600_000);
