import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { answerTo, building, ended, jobsOf, release } from '../support/building/local-builds.ts';
import { visitAs, visitAsAdmin } from '../support/dashboard/visitor.ts';
import { CONFIG, config } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('who may act in the dashboard', {}, (world) => {
  test("the config's lists hold, and a name on GitHub is not the same name in Slack", async () => {
    const allowed = ['in-slack', 'jo.doe', 'github:Named', 'github:rules/releasers'];
    const stable = { approvals: 2, approvers: ['github:jo-doe', 'github:named', 'github:second', 'named'] };
    const text = config({ artifact_channels: [{ stable }] })[CONFIG] + stringify({ promote: { allowed } });
    const repository = await world.project({ [CONFIG]: text }, { fullName: 'rules/agent' });
    world.github.addTeam('rules/releasers', ['teamed', 'only-reads']);
    await world.merge(repository);
    const people = {
      admin: await visitAsAdmin(world),
      'only-reads': await visitAs(world, 'only-reads', { 'rules/agent': 'read' }),
    };
    for (const login of ['in-slack', 'named', 'teamed', 'jo-doe', 'second'])
      people[login] = await visitAs(world, login, { 'rules/agent': 'write' });
    const act = async (login, fields) => {
      const { status, text } = await people[login].submit('/projects/rules/agent:main', {
        channel: 'stable',
        ...fields,
      });
      return status === 303 ? 'done' : /<p class="lines">(.*?)<\/p>/s.exec(text)[1];
    };
    const say = (text, user) => answerTo(world, text, { user });

    expect(await act('in-slack', { deed: 'freeze' })).toMatch(/not in promote\.allowed.*github:in-slack/);
    expect(await act('only-reads', { deed: 'freeze' })).toContain('takes write access');
    for (const user of ['named', 'github:named'])
      expect(await say('freeze rules/agent', user)).toMatch(/not in promote\.allowed.*dashboard/);
    expect([await act('named', { deed: 'freeze' }), await act('teamed', { deed: 'unfreeze' })]).toEqual([
      'done',
      'done',
    ]);

    const [, request] = /approve (\d+)/.exec(await say('promote rules/agent 1.0.1', 'jo.doe'));
    const approve = (login) => act(login, { deed: 'approve', request });
    expect(await approve('admin')).toContain('takes a named person');
    expect(await approve('teamed')).toContain('not in the approvers of stable');
    expect(await approve('jo-doe')).toContain('somebody else has to approve');
    expect(await approve('named')).toBe('done');
    expect(await say(`approve ${request}`, 'named')).toContain('approved it already');
    expect(await approve('second')).toBe('done');
    await world.runs(repository, 2);
    expect((await world.api('/audit?project=rules/agent')).body.items[0]).toMatchObject({
      action: 'approve',
      actor: 'second',
      actorId: expect.stringMatching(/^\d+$/),
      via: 'dashboard',
    });

    await repository.commit({ files: { [CONFIG]: 'promote: [' } });
    await world.found('rules/agent:main', { problems: [expect.any(String)] });
    expect(await act('named', { deed: 'freeze' })).toBe('done');
    expect(await act('named', { deed: 'unfreeze' })).toContain('until its config is fixed');
    expect(await act('admin', { deed: 'unfreeze' })).toBe('done');
  });

  test("a block's allowed_teams narrow the writers", async () => {
    const steps = [{ block: 'Ship', allowed_teams: ['outside', 'github:blocks/shippers'] }];
    const repository = await world.project(building({ release: { steps } }), { fullName: 'blocks/agent' });
    world.github.addTeam('blocks/shippers', ['inside']);
    const build = await ended(world, await release(world, repository), 'blocked');
    const path = `/builds/${build.id}/jobs/${(await jobsOf(world, build)).at(-1).id}/unblock`;
    const unblock = async (login) => (await visitAs(world, login, { 'blocks/agent': 'write' })).submit(path);
    expect(await unblock('outside')).toMatchObject({ status: 403, text: expect.stringContaining('allowed_teams') });
    expect((await unblock('inside')).status).toBe(303);
  });
});
