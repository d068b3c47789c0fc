import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startVault } from '../stand-ins/vault/index.ts';
import { checkOut, jobRepository, refsOf, releaseIn, tagsOf } from '../support/job.ts';
import { BUMP, config, linesOf, MERGED, onFirstPush, subjects, tags, UPDATE } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('expeditor release', { serve: false }, (world) => {
  const outside = (name) => join(world.directory, name);

  test('releases more merges than the first look at GitHub lists', async () => {
    const repository = await jobRepository(world, config({ merge: [BUMP] }));
    await repository.tag('v1.0.0');
    for (let count = 0; count < 22; count++)
      await repository.merge({ title: 'One of many', labels: count ? [] : ['minor'] });
    const released = tagsOf(await releaseIn(world, repository));
    expect([released.length, released[0], released.at(-1)]).toEqual([22, 'v1.1.0', 'v1.1.21']);
  });

  test("takes a script's secrets from Vault, and posts to Slack with the job's token", async () => {
    const vault = await startVault();
    onTestFinished(() => vault.close());
    vault.put('secret/agent/npm', { token: 'from-the-vault' });
    const script = { post_commit: true, secrets: { NPM: { path: 'secret/agent/npm', field: 'token' } } };
    const merge = [BUMP, { 'bash:run.sh': script }, { 'built_in:notify_slack': { channels: 'releases' } }];
    const repository = await jobRepository(world, {
      ...config({ merge }),
      'run.sh': `echo $NPM | tee ${outside('secret')}`,
    });
    await repository.merge({ title: 'Announced' });
    const { status, stderr } = await releaseIn(world, repository, [], { ...vault.settings, ...world.slack.settings });
    expect(status, stderr).toBe(0);
    expect([linesOf(outside('secret')), stderr.includes('from-the-vault')]).toEqual([['from-the-vault'], false]);
    expect(world.slack.messages).toMatchObject([{ text: expect.stringContaining('1.0.1 has been released') }]);
  });

  test('a merge that got no version is not looked at again, and one behind a tag is not lost', async () => {
    const ran = outside('seen');
    const merge = [{ [BUMP]: { ignore_labels: ['skip'] } }, { 'bash:run.sh': { post_commit: true } }];
    const repository = await jobRepository(world, {
      ...config({ merge }),
      'run.sh': `echo $EXPEDITOR_NUMBER >> ${ran}`,
    });
    await repository.merge({ title: 'Skipped', labels: ['skip'] });
    expect(await releaseIn(world, repository)).toMatchObject({ status: 0, releases: [] });
    await repository.merge({ title: 'First' });
    const overtake = (next) => repository.merge({ title: 'Lands just before the push' }).then(next);
    world.intercept(world.github, onFirstPush(overtake));
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.0.1']);
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.0.2']);
    expect(linesOf(ran)).toEqual(['1', '2', '3']);
  });

  test.each([
    ['no script', [BUMP, UPDATE], []],
    ['scripts', [BUMP, 'bash:run.sh before', { 'bash:run.sh after': { post_commit: true } }], ['before', 'after']],
  ])('three jobs at once make one release, with %s', async (name, merge, expected) => {
    const ran = outside(`raced with ${name}`);
    const repository = await jobRepository(world, { ...config({ merge }), 'run.sh': `echo $1 >> '${ran}'` });
    await repository.merge({ title: 'Raced' });
    const jobs = await Promise.all([1, 2, 3].map(() => checkOut(world, repository)));
    // No push goes through until each job has got as far as its first.
    const held = [];
    world.intercept(world.github, async ({ isPush, method }, next) => {
      if (isPush && method === 'POST' && held.length < 3) {
        await new Promise((go) => held.push(go) === 3 && held.map((each) => each()));
      }
      return next();
    });
    const results = await Promise.all(jobs.map((job) => job.release()));
    expect(results.map(({ status, stderr }) => status && stderr)).toEqual([0, 0, 0]);
    expect(results.flatMap(tagsOf)).toEqual(['v1.0.1']);
    expect([await tags(repository), (await subjects(repository)).length, linesOf(ran)]).toEqual([
      ['v1.0.1'],
      2,
      expected,
    ]);
  });

  test('a push that lands and loses its reply is not made again, and its scripts still run', async () => {
    const ran = outside('unanswered');
    const merge = [BUMP, { 'bash:run.sh': { post_commit: true } }];
    const repository = await jobRepository(world, { ...config({ merge }), 'run.sh': `git describe >> ${ran}` });
    await repository.merge({ title: 'Unanswered' });
    const loseReply = async (next) => (await next()).arrayBuffer().then(() => Response.error());
    world.intercept(world.github, onFirstPush(loseReply));
    expect(await releaseIn(world, repository)).toMatchObject({ status: 0, releases: [{ tag: 'v1.0.1' }] });
    expect([await tags(repository), linesOf(ran)]).toEqual([['v1.0.1'], ['v1.0.1']]);
  });

  test("a script has the job's variables and can push, and their secrets show nowhere", async () => {
    const script =
      'echo "$DEPLOY_TOKEN $REGION $DB_PASSWORD" | tee leaked; git commit -q --allow-empty -m Mine; git push -q origin HEAD:refs/heads/side';
    const repository = await jobRepository(world, { ...config({ merge: [BUMP, 'bash:run.sh'] }), 'run.sh': script });
    await repository.merge({ title: 'Scripted' });
    const { status, stderr } = await releaseIn(world, repository, [], {
      DEPLOY_TOKEN: 'a-secret-that-is-long-enough',
      DB_PASSWORD: 'postgres',
      REGION: 'north',
    });
    expect(status, stderr).toBe(0);
    expect(stderr).toContain('[masked] north');
    expect(await repository.read('leaked')).toBe('[masked] north postgres\n');
    expect(await repository.git('log', '-1', '--format=%cn', 'side')).toBe('Expeditor');
  });

  test('what needs a server is named, and the rest is done', async () => {
    const subscriptions = [
      { workload: MERGED, actions: [BUMP, 'trigger_pipeline:build'] },
      { workload: MERGED, delay: '5m', actions: [UPDATE] },
    ];
    const rest = { pipelines: ['build'], schedules: [{ name: 'nightly', cronline: '0 6 * * *' }] };
    const files = config({ subscriptions, ...rest, artifact_channels: [{ stable: { approvals: 2 } }] });
    const repository = await jobRepository(world, files);
    await repository.merge({ title: 'Named' });
    const result = await releaseIn(world, repository);
    expect([result.status, tagsOf(result)]).toEqual([0, ['v1.0.1']]);
    for (const named of [
      /trigger_pipeline:build needs a server/,
      /delay needs a server/,
      /schedule nightly/,
      /approvals of stable/,
    ]) {
      expect(result.stderr).toMatch(named);
    }

    await repository.merge({ title: 'Staged', files: config({ staging_areas: [{ builds: { workload: MERGED } }] }) });
    expect(await releaseIn(world, repository)).toMatchObject({
      releases: [],
      stderr: expect.stringMatching(/#2 was not released.*staging area builds, which needs a server/),
    });
  });

  test('a checkout that is not fit for a release gets a clear message, and nothing is changed', async () => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Due' });
    await repository.createBranch('feature');
    const [before, job] = [await refsOf(repository), await checkOut(world, repository)];
    const refusal = async (args, variables) => {
      const { status, stderr } = await job.release(args, variables);
      return `${status} ${stderr}`;
    };
    expect(await refusal([], { GITHUB_TOKEN: '' })).toMatch(/^[12] .*GITHUB_TOKEN/s);
    expect(await refusal([], { GITHUB_TOKEN: 'wrong' })).toMatch(/^1 .*GITHUB_TOKEN/s);
    expect(await refusal(['--branch', 'feature'])).toMatch(/^2 .*feature is not a release branch.*releases from main/);
    expect(await refusal([], { GITHUB_REF: 'refs/pull/1/merge' })).toMatch(/^2 .*not a release branch/);
    expect(await refusal([], { GITHUB_REF: '' })).toMatch(/^2 .*detached.*--branch/);
    expect(await refusal(['--only', 'other'])).toMatch(/^2 .*other, which is no component.*agent/);
    writeFileSync(join(job.directory, 'VERSION'), '9.0.0\n');
    expect(await refusal()).toMatch(/^1 .*uncommitted changes, in VERSION/);
    await job.git('-c', 'user.name=A', '-c', 'user.email=a@example.com', 'commit', '--all', '--message=Local');
    expect(await refusal()).toMatch(/^1 .*not on main at origin.*Push first/);
    expect([await refsOf(repository), await job.git('tag')]).toEqual([before, '']);
  });

  test('--no-push names the way to try a release of merges, and that way works', async () => {
    const job = await checkOut(world, await jobRepository(world));
    const releaseAfter = async (subject) => {
      await job.git('-c', 'user.name=A', '-c', 'user.email=a@example.com', 'commit', '--allow-empty', '-m', subject);
      return job.release(['--no-push']);
    };
    expect(await releaseAfter('Try it')).toMatchObject({ releases: [], stderr: expect.stringContaining('"(#1)"') });
    expect(tagsOf(await releaseAfter('Try it (#1)'))).toEqual(['v1.0.1']);
  });

  test('a dry run says what would never become the latest, and exits with 0', async () => {
    const actions = ['build_npm_package', 'publish_npm_package', 'build_docker_image'].map(
      (name) => `built_in:${name}`,
    );
    const subscriptions = [
      { workload: MERGED, actions: [BUMP] },
      { workload: 'version_released:{{agent_id}}:*', actions },
    ];
    const repository = await jobRepository(world, {
      ...config({ subscriptions, docker_images: ['agent'] }),
      'package.json': '{ "name": "agent", "version": "1.0.1" }',
    });
    await repository.merge({ title: 'Published' });
    const { status, stderr } = await releaseIn(world, repository, ['--dry-run']);
    expect([status, ...stderr.match(/^warning: .* not latest.*/gm)], stderr).toEqual([
      0,
      expect.stringMatching(/publish_npm_package .* set artifact_channels: \[unstable\]\.$/),
      expect.stringMatching(/build_docker_image .*\[unstable\] and list built_in:promote_docker_images after it\.$/),
    ]);
  });

  test('with a tag that another git has locked, --no-push changes nothing, and works once it is free', async () => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Tried' });
    const job = await checkOut(world, repository);
    const state = async () => [await job.git('rev-parse', 'HEAD'), await job.git('status', '--porcelain')];
    const [before, lock] = [await state(), join(job.directory, '.git/refs/tags/v1.0.1.lock')];
    writeFileSync(lock, '');
    expect(await job.release(['--no-push'])).toMatchObject({ status: 1, stderr: expect.stringContaining('.lock') });
    expect(await state()).toEqual(before);
    rmSync(lock);
    expect(tagsOf(await job.release(['--no-push']))).toEqual(['v1.0.1']);
  });

  test.each([
    ['is undone', (job) => job.git('reset', '--hard', 'origin/main')],
    ['is pushed without its tag', (job) => job.git('push', 'origin', 'HEAD:main')],
  ])('a trial with --no-push that %s does not keep the tag from origin', async (_, next) => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Tried' });
    const job = await checkOut(world, repository);
    expect(tagsOf(await job.release(['--no-push']))).toEqual(['v1.0.1']);
    await next(job);
    expect(await job.release()).toMatchObject({ status: 0, releases: [{ tag: 'v1.0.1' }] });
    expect(await repository.git('rev-parse', 'v1.0.1^{commit}')).toBe(await repository.git('rev-parse', 'main'));
  });

  test("a partial, sparse clone with settings of its own gives a full clone's release", async () => {
    const manifest = (more) => ({ 'package.json': JSON.stringify({ version: '1.0.0', ...more }) });
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, 'bash:run.sh'], github: { version_file: 'package.json' } }),
      ...manifest({}),
      'run.sh': 'set -e\necho more >> docs/list\ngit log -p > /dev/null\ntouch made\n',
      'docs/list': 'first\n',
    });
    await repository.merge({ title: 'Add a dependency', files: manifest({ dependencies: {} }) });
    await repository.git('config', 'uploadpack.allowFilter', 'true');
    const job = await checkOut(world, repository, { clone: ['--filter=blob:none', '--sparse'] });
    await job.git('config', 'core.autocrlf', 'true');
    appendFileSync(join(job.directory, '.git/info/exclude'), 'made\n');
    expect(await job.release()).toMatchObject({ status: 0, releases: [{ tag: 'v1.0.1' }] });
    expect([await repository.read('docs/list'), await repository.read('made')]).toEqual(['first\nmore\n', '']);
  });

  test("a protected branch gets a job's remedy, and the next job releases once it is followed", async () => {
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Barred' });
    repository.protect('main', 'ruleset');
    expect(await releaseIn(world, repository)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(
        /via: pull_request.*Give the job the token of an App or an account on the ruleset's bypass list/,
      ),
    });
    repository.unprotect('main');
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['v1.0.1']);
  });
});
