// The Action from its packed form, with a runner's variables and files set by the test.
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { parse as parseScript } from 'acorn';
import { expect, test } from 'vitest';
import { NOTHING, outputsOf } from '../../src/app/github-action/outputs.ts';
import { inputsSchema } from '../../src/app/github-action/settings.ts';
import { summaryOf } from '../../src/app/github-action/summary.ts';
import { MARKERS } from '../../src/demo/sample.ts';
import { authorization } from '../../src/services/git/remote.ts';
import { jobToken, metadata, runAction } from '../support/action.ts';
import { checkOut, jobRepository, refsOf } from '../support/job.ts';
import { afterCommit, BUMP, CONFIG, config, linesOf, MERGED, tags, UPDATE } from '../support/repositories.ts';
import { execute, findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const READS = { contents: 'read', 'pull-requests': 'read' };
const PUSHES = { ...READS, contents: 'write' };
const BROKEN = { [CONFIG]: 'project:\n  alias: agent\nsubscriptions:\n\t- workload: x\n' };

test('action.yml names the inputs that are read and the outputs that are set', () => {
  expect(Object.keys(metadata.inputs)).toEqual(Object.keys(inputsSchema.shape));
  expect(Object.keys(metadata.outputs)).toEqual(Object.keys(outputsOf(NOTHING)));
});

test('the bundle loads nothing but itself and Node', () => {
  const scripts = readdirSync('dist/action').filter((name) => name.endsWith('.mjs'));
  const imported = scripts.flatMap((name) =>
    parseScript(readFileSync(join('dist/action', name), 'utf8'), {
      ecmaVersion: 'latest',
      sourceType: 'module',
    }).body.flatMap(({ source }) => source?.value ?? []),
  );
  expect(imported.filter((name) => !isBuiltin(name) && !scripts.includes(name.slice(2)))).toEqual([]);
  // These are loaded late, by a call that a bundler does not follow by itself.
  for (const library of ['remark-parse', 'unified', 'cron-parser'])
    expect(readFileSync('dist/action/LICENSES.md', 'utf8')).toContain(`# ${library}\n`);
});

test("a component's name and a script's last words stay text in the summary", () => {
  const releases = [{ component: 'a|<img src=x>', previous: null, version: '1.0.0', tag: null }];
  const summary = summaryOf({ ...NOTHING, releases, problems: ['No.\n```\n# Heading'] }, false);
  expect(summary).toContain('| a\\|&lt;img src=x&gt; |  | 1.0.0 |  |');
  expect(summary).toMatch(/\n\n {4}No\.\n {4}```\n {4}# Heading$/);
});

describeWorld('the Action', { serve: false }, (world) => {
  const check = (repository, payload, event = 'pull_request') =>
    runAction(world, repository, { token: jobToken(world, repository, READS), event, payload });

  test('a push is released and listed, and nothing that a title or a script says is a command', async () => {
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, UPDATE, afterCommit('say.sh')], schedules: [{ name: 'late', cronline: '0 6 * * *' }] }),
      // The schedule and the indented fence each need a library that is loaded late.
      'CHANGELOG.md': `# Changelog\n\n ~~~\n example\n ~~~\n\n${MARKERS}`,
      'say.sh': 'echo "$EXPEDITOR_TITLE"; echo "::set-output name=released::no" >&2; printf "x ##[error]cut off"',
    });
    await repository.merge({ title: '::error::Not an error' });
    const token = jobToken(world, repository, PUSHES);

    const tried = await runAction(world, repository, { token, inputs: { 'dry-run': 'true' } });
    expect([tried.outputs.released, tried.outputs.version, await tags(repository)]).toEqual(['false', '1.0.1', []]);

    const step = await runAction(world, repository, { token });
    expect(step, step.stdout).toMatchObject({ status: 0, stderr: '', commands: [] });
    expect(step.stdout).toMatch(/^::error::Not an error$/m);
    expect(step.outputs).toMatchObject({ released: 'true', version: '1.0.1', tag: 'v1.0.1', 'pull-requests': '[]' });
    expect(JSON.parse(step.outputs.releases)).toEqual([
      { component: 'agent', path: '.', previous: '1.0.0', version: '1.0.1', tag: 'v1.0.1' },
    ]);
    expect(step.summary).toContain('| agent | 1.0.0 | 1.0.1 | v1.0.1 |');

    expect(await runAction(world, repository, { token })).toMatchObject({
      ...{ status: 0, summary: '### Nothing to release\n' },
      outputs: { released: 'false', releases: '[]', version: '' },
    });
    expect(await tags(repository)).toEqual(['v1.0.1']);
  });

  test('a release whose script fails is still listed, the failure is one annotation, and latest finishes it', async () => {
    const subscriptions = [
      { workload: MERGED, actions: [BUMP] },
      { workload: 'version_released:{{agent_id}}:*', actions: [afterCommit('fail.sh')] },
    ];
    const repository = await jobRepository(world, {
      ...config({ subscriptions }),
      'fail.sh': 'echo "100%0A"; echo "::warning::Mine"; exit 3',
    });
    await repository.merge({ title: 'Fails late' });
    const step = await runAction(world, repository, { token: jobToken(world, repository, PUSHES) });
    expect(step).toMatchObject({ status: 1, outputs: { released: 'true', tag: 'v1.0.1' } });
    expect(step.commands).toEqual([
      expect.stringMatching(/^::error title=Expeditor::.*status 3.*100%250A%0A::warning::Mine/),
    ]);
    expect(step.stdout).toMatch(/^failed: fail\.sh exited with status 3\.\nexpeditor: /m);

    await repository.commit({ files: { 'fail.sh': 'true' } });
    const token = jobToken(world, repository, PUSHES);
    const resumed = await runAction(world, repository, { token, inputs: { latest: 'true' } });
    expect(resumed, resumed.stdout).toMatchObject({ status: 0, summary: expect.stringMatching(/^Finished .*1\.0\.1/) });
  });

  test("an App pushes in place of the checkout's persisted token, and no script gets its key", async () => {
    const seen = join(world.directory, 'variables');
    const repository = await jobRepository(world, {
      ...config({ merge: [BUMP, afterCommit('look.sh')] }),
      'look.sh': `env > ${seen}; git push --quiet origin HEAD:refs/heads/by-script`,
    });
    await repository.merge({ title: 'By the App' });
    const { APP_ID, PRIVATE_KEY, GITHUB_API_URL } = world.github.settings;
    const [token, job] = [jobToken(world, repository, READS), await checkOut(world, repository)];
    await job.git('config', `http.${GITHUB_API_URL}/.extraheader`, authorization(token));
    const inputs = { 'app-id': APP_ID, 'private-key': PRIVATE_KEY };

    const step = await runAction(world, repository, { token, job, inputs });
    expect(step, step.stdout).toMatchObject({ status: 0, outputs: { tag: 'v1.0.1' } });
    const minted = world.github.site.tokens.at(-1);
    expect(minted).toMatchObject({ isNarrowed: true, repositories: [repository.fullName] });
    expect(step.stdout.split('\n').filter((line) => line.includes(minted.token))).toEqual([
      `::add-mask::${minted.token}`,
    ]);
    expect(linesOf(seen)).toContain(`GITHUB_TOKEN=${minted.token}`);
    expect(linesOf(seen).join()).not.toContain('PRIVATE KEY');
    expect(await job.git('config', `http.${GITHUB_API_URL}/.extraheader`)).toBe(authorization(token));
  });

  test.skipIf(!findProgram('ssh-keygen'))('the key that is given signs the commit and the tag', async () => {
    const key = join(world.directory, 'signing-key');
    await execute('ssh-keygen', ['-q', '-t', 'ed25519', '-N', 'its passphrase', '-f', key]);
    const repository = await jobRepository(world);
    await repository.merge({ title: 'Signed' });
    const inputs = {
      ...{ 'git-key': readFileSync(key, 'utf8'), 'git-key-passphrase': 'its passphrase' },
      ...{ 'git-email': 'bot@example.com', 'git-name': 'Acme Bot' },
    };
    const step = await runAction(world, repository, { token: jobToken(world, repository, PUSHES), inputs });
    expect(step.status, step.stdout).toBe(0);
    for (const name of ['main', 'v1.0.1'])
      expect(await repository.git('cat-file', '-p', name)).toMatch(/Acme Bot <bot@example\.com>.*BEGIN SSH SIGNATURE/s);
  });

  test('a wrong input, a missing checkout and a broken config each say what to do', async () => {
    const repository = await jobRepository(world, BROKEN);
    const token = jobToken(world, repository, PUSHES);
    const refusal = async (options) => {
      const step = await runAction(world, repository, { token, event: 'workflow_dispatch', ...options });
      expect(step).toMatchObject({ status: 1, outputs: { released: 'false', releases: '[]' } });
      return step.commands.join('\n');
    };
    expect(await refusal({ inputs: { now: 'yes' } })).toContain('The input now must be true or false.');
    expect(await refusal({ inputs: { 'app-id': '7' } })).toContain('The input private-key is empty.');
    expect(await refusal({ inputs: { 'app-id': '7', 'private-key': 'key.pem' } })).toContain('is not a private key');
    expect(await refusal({})).toContain('Put actions/checkout before this step');
    expect(await refusal({ event: 'push' })).toMatch(
      /^::error title=YAML-001,file=\.expeditor\/config\.yml,line=4,col=1::/m,
    );
  });

  test("a fork's pull request and a merge group get the server's check, with no checkout and no write", async () => {
    const repository = await jobRepository(world);
    const pull = await repository.open({ title: '::error::Add <b>it</b>', labels: ['minor'], fork: true });
    const before = await refsOf(repository);
    const step = await check(repository, { pull_request: { number: pull.number } });
    expect(step, step.stdout).toMatchObject({ status: 0, commands: [], outputs: { released: 'false' } });
    expect(step.summary).toMatch(/^### 1\.0\.0 → 1\.1\.0.*The tag will be `v1\.1\.0`.*\n {4}- ::error::Add/s);
    expect(await refsOf(repository)).toBe(before);

    const group = { head_sha: await pull.enqueue(), base_sha: await repository.git('rev-parse', 'main') };
    const refs = {
      base_ref: 'refs/heads/main',
      head_ref: `refs/heads/gh-readonly-queue/main/pr-${pull.number}-${group.base_sha}`,
    };
    const queued = await check(repository, { merge_group: { ...group, ...refs } }, 'merge_group');
    expect(queued).toMatchObject({ status: 0, summary: expect.stringMatching(/^### 1\.0\.0 → 1\.1\.0/) });
  });

  test('the check fails for an error in the config, at its line, and for a missing sign-off', async () => {
    const repository = await jobRepository(world, config({ github: { enforce_dco_signoff: true } }));
    const { number } = await repository.open({ title: 'Break it', files: BROKEN });
    expect(await check(repository, { pull_request: { number } })).toMatchObject({
      status: 1,
      commands: [
        '::error title=Expeditor::The config has an error. A commit has no sign-off.',
        expect.stringMatching(/^::error title=YAML-001,file=\.expeditor\/config\.yml,line=4,col=1::/),
      ],
    });

    await repository.createBranch('feature');
    const stacked = await repository.open({ title: 'Elsewhere', base: 'feature', files: BROKEN });
    expect(await check(repository, { pull_request: { number: stacked.number } })).toMatchObject({
      status: 0,
      summary: expect.stringContaining('not for a release branch'),
    });
  });
});
