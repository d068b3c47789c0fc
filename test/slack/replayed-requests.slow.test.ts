import { expect, test } from 'vitest';
import { describeWorld } from '../support/world.ts';

describeWorld('a Slack request', {}, (world) => {
  test('is refused when it is replayed to the server that follows a killed one', async () => {
    const sent = await world.slack.command('help');
    expect(sent.status).toBe(200);
    await world.server.stop('SIGKILL');
    await world.serve();
    expect(await sent.replay(world.slack.eventsUrl)).toBe(409);
    expect((await world.slack.command('help')).status).toBe(200);
  });
});
