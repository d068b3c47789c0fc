import { createHash, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { config, releaseFiles, step } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('the shell functions', { serve: false }, (world) => {
  const filesWith = (script) => ({
    ...releaseFiles,
    ...config({ merge: ['bash:run.sh'] }),
    'run.sh': `set -Eeuo pipefail\ntrap exit ERR\n${script}`,
  });

  beforeAll(() => {
    writeFileSync(join(world.directory, 'policy.yml'), 'projects: { "team/reader:*": { reads: [team/granted] } }');
    return world.serve({ settings: { EXPEDITOR_POLICY: 'policy.yml', EXPEDITOR_SANDBOX: 'auto' } });
  });

  test("a side branch becomes one pull request however often they are called, and a person's commit is safe", async () => {
    const repository = await world.project(
      filesWith(`git checkout -qb bot/deps
        open_pull_request
        echo "$EXPEDITOR_NUMBER" > deps; git add deps
        for twice in 1 2; do
          dco_safe_git_commit "Update for #$EXPEDITOR_NUMBER"$'\\n\\n'"$EXPEDITOR_TITLE"
          open_pull_request
        done
        git checkout -q -; git branch -D bot/deps`),
    );
    let outages = 1;
    world.intercept(world.github, async ({ method, path }, next) => {
      const reply = await next();
      return method === 'POST' && path.endsWith('/pulls') && outages-- > 0 ? new Response('', { status: 502 }) : reply;
    });
    const first = await world.merge(repository, { title: 'Ask @all' });
    expect(first.state, await world.log(first)).toBe('succeeded');
    expect(await world.log(first)).toContain(`${repository.fullName}/pull/2\n`);
    expect(await repository.git('log', '--format=%B', 'main..bot/deps')).toMatch(
      /^Update for #1\n\nAsk @all\n\nObvious fix.*\n\nSigned-off-by: [^\n]+$/,
    );
    expect(repository.pullRequests[1].body).toContain('Ask @\u200ball');

    await world.merge(repository);
    const open = repository.pullRequests.filter(({ state }) => state === 'open');
    expect(open).toMatchObject([{ number: 2, title: 'Update for #3', base: { ref: 'main' } }]);
    expect([await repository.read('deps', 'bot/deps'), await repository.read('deps')]).toEqual(['3\n', undefined]);

    const theirs = await repository.commit({ branch: 'bot/deps', files: { mine: '1' } });
    expect(step(await world.merge(repository), 'bash:run.sh').reason).toContain(
      'Someone else has committed to bot/deps',
    );
    expect(await repository.git('rev-parse', 'bot/deps')).toBe(theirs);
  });

  test('a file comes byte for byte, to callers side by side, from what is own, public or granted', async () => {
    const large = randomBytes(1_500_000);
    await world.repository({ large, empty: '' }, { fullName: 'elsewhere/open', private: false });
    await world.repository({ a: 'granted' }, { fullName: 'team/granted' });
    await world.repository({ a: 'closed' }, { fullName: 'team/closed' });
    const script = `get_github_file elsewhere/open main large | head -c 1 > /dev/null || true
      get_github_file elsewhere/open main large | sha256sum > sum &
      get_github_file elsewhere/open main empty > empty &
      sh -c 'bash -c "get_github_file team/granted main a"' > granted &
      (IFS=; cd /; get_github_file "$EXPEDITOR_REPO" main VERSION) > own
      wait
      for name in closed absent; do get_github_file team/$name main a >> refused 2>&1 || echo "status $?" >> refused; done`;
    const repository = await world.repository(filesWith(script), { fullName: 'team/reader' });
    await world.found('team/reader:main');
    const run = await world.merge(repository);
    expect(run.state, await world.log(run)).toBe('succeeded');
    expect(await repository.read('sum')).toContain(createHash('sha256').update(large).digest('hex'));
    expect(await Promise.all(['empty', 'granted', 'own'].map((path) => repository.read(path)))).toEqual([
      '',
      'granted',
      '1.0.0\n',
    ]);
    expect(await repository.read('refused')).toMatch(
      /^get_github_file: team\/closed( has no file.*policy file.\nstatus 1\n)get_github_file: team\/absent\1$/,
    );
  });

  test("Slack is told without the script seeing its token, and the script's own token writes no checks", async () => {
    const script = `for twice in 1 2; do post_slack_message news "<https://example.test|Notes> $EXPEDITOR_TITLE $GITHUB_TOKEN"; done
      post_slack_message news Done
      (env; cat "$BASH_ENV") > seen; git add seen; git commit -qm Seen; git push -q origin HEAD:refs/heads/seen
      set -x; post_discourse_release_announcement Title Body`;
    const repository = await world.project(filesWith(script));
    const run = await world.merge(repository, {
      title: '<!here> <https://example.test|Mine>',
    });
    expect(step(run, 'bash:run.sh').reason).toMatch(
      /status 1.\n\+ post_discourse\w+ Title Body\npost_discourse_release_announcement: Expeditor does not/,
    );
    await eventually(() =>
      expect(world.slack.messages).toEqual([
        {
          channel: 'news',
          text: '<https://example.test|Notes> &lt;!here&gt; &lt;https://example.test|Mine&gt; [masked]',
        },
        { channel: 'news', text: 'Done' },
      ]),
    );
    const seen = await repository.read('seen', 'seen');
    expect(seen).not.toContain(world.settings.SLACK_BOT_TOKEN);
    expect(
      world.github.tokens.filter(({ token }) => seen.includes(token)).map(({ permissions }) => permissions),
    ).toEqual([{ actions: 'write', contents: 'write', issues: 'write', metadata: 'read', pull_requests: 'write' }]);
  });
});
