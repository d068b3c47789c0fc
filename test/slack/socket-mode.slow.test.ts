import { expect, test } from 'vitest';
import { BUMP, config } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('Slack by Socket Mode', { serve: false }, (world) => {
  const answer = async (sent) => {
    const { text, followUps } = await sent;
    if (text && !text.startsWith('Working on it')) return text;
    await eventually(() => expect(followUps).toHaveLength(1));
    return followUps[0];
  };

  test('takes commands and buttons as the route does, in time, once, and again after a drop', async () => {
    const { slack } = world;
    await world.serve({ settings: { SLACK_SIGNING_SECRET: '', SLACK_APP_TOKEN: slack.appToken } });
    expect((await slack.command('help')).status).toBe(503);
    slack.eventsUrl = undefined;
    const connected = () => eventually(() => expect(slack.socketMode.connections).toHaveLength(1));
    await connected();
    const repository = await world.project({
      ...config({
        merge: [BUMP, { 'bash:ship.sh': { post_commit: true } }],
        slack: { notify_channel: 'releases' },
      }),
      'ship.sh': 'exit 7',
    });
    const { id } = await world.merge(repository);
    const report = await eventually(() => slack.messages.find(({ buttons }) => buttons) ?? Promise.reject());

    slack.addUser('guest', { is_restricted: true });
    expect(await answer(slack.command('status', { user: 'guest' }))).toMatch(/not allowed/);
    expect(await answer(slack.command('status', { teamId: 'T0000000002' }))).toMatch(/not allowed/);
    expect(await answer(slack.press(report, 'Skip', { user: 'guest' }))).toMatch(/not allowed/);
    const forged = { buttons: [{ label: 'Skip', action_id: 'skip', value: 'x' }] };
    await expect(slack.press(forged, 'Skip')).rejects.toThrow(/not acknowledged/);

    slack.socketMode.drop();
    await connected();
    const pressed = await slack.press(report, 'Skip');
    expect(await answer(pressed)).toContain(`run ${id}`);
    await pressed.replay();
    await eventually(async () => expect((await world.api(`/runs/${id}`)).body.state).toBe('succeeded'));

    let open = () => {};
    const gate = new Promise((resolve) => {
      open = resolve;
    });
    world.intercept(slack, ({ path }, next) => (path.endsWith('users.info') ? gate.then(next) : next()));
    const slow = await slack.command('status');
    expect(slow.text).toMatch(/^Working on it/);
    open();
    expect(await answer(slow)).toContain(repository.fullName);
    expect(pressed.followUps).toHaveLength(1);
    expect(await world.server.stop()).toBe(0);
  });
});
