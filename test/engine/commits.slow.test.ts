import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOut, jobRepository, refsOf, releaseIn, tagsOf } from '../support/job.ts';
import { backlog, push, pushAndWait, releasing, sectionsOf } from '../support/releases.ts';
import { afterCommit, BUMP, linesOf, onFirstPush, step, tags, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeCatchingUp, describeWorld } from '../support/world.ts';

const commits = (release = {}, options = {}) => ({
  ...releasing({ bump_from: 'commits', ...release }, options),
  'CHANGELOG.md': '# Changelog\n',
});

describeCatchingUp('bump_from: commits', 2, (world) => {
  test('a direct push is released, and one that asks for nothing says so and ships with the next', async () => {
    const repository = await world.project(commits());
    const docs = await pushAndWait(world, repository, 'docs: Explain it');
    expect(step(docs, BUMP).reason).toMatch(
      /^\w{7} "docs: Explain it" makes no version, because "docs:" is not a type that releases\. It ships with the next release\.$/,
    );
    const run = await pushAndWait(
      world,
      repository,
      'feat(cli): Add it\n\nBREAKING CHANGE: Use `go` in place of `run`.',
    );
    expect(step(run, BUMP).reason).toMatch(
      /^1\.0\.0 → 2\.0\.0, because of "BREAKING CHANGE" in the message of \w{7}\./,
    );
    const notes = sectionsOf(await repository.read('CHANGELOG.md', 'v2.0.0'))['2.0.0'];
    for (const text of ['Explain it', 'Add it', 'Use `go` in place of `run`.']) expect(notes).toContain(text);
    await world.github.settled();
    expect(await world.runs(repository, 2)).toHaveLength(2);
  });

  test('a push whose webhook is lost is caught up with', async () => {
    const repository = await world.project(commits());
    const commit = await push(repository, 'fix: Lost', { deliver: false });
    const [run] = await world.runs(repository);
    expect(run).toMatchObject({ tag: 'v1.0.1', workload: `branch_updated:${repository.fullName}:main:${commit}` });
  });

  test('the push that adds the config is released', async () => {
    const repository = await world.repository({ VERSION: '1.0.0\n' });
    await world.handled(repository, await repository.merge({ title: 'No config yet' }));
    await repository.commit({ message: 'feat: Set it up', files: commits() });
    await eventually(async () => expect(await tags(repository)).toEqual(['v1.1.0']));
  });

  test("a merged branch's commits count, and their notes link its pull request", async () => {
    const repository = await world.project(commits());
    const message = ['fix: One', 'feat: Two'];
    await repository.merge({ title: 'Both', method: 'merge', commits: [{ a: '' }, { b: '' }], message });
    await eventually(async () => {
      const { items } = (await world.api(`/releases?project=${repository.fullName}&pull_request=1`)).body;
      expect(items).toMatchObject([{ version: '1.1.0', changes: message.map((title) => ({ title, number: 1 })) }]);
    });
    expect(await repository.read('CHANGELOG.md')).not.toContain('Merge pull request');
  });

  test('pushes that wait together share a release, whose steps run once', async () => {
    const [gate, seen] = [join(world.directory, 'gate'), join(world.directory, 'pushes')];
    const actions = [BUMP, UPDATE, afterCommit('note.sh')];
    const script = `echo "$EXPEDITOR_VERSION $EXPEDITOR_TITLE" >> ${seen}; until [ -e ${gate} ]; do sleep 0.05; done`;
    const repository = await world.project({ ...commits({}, { actions }), 'note.sh': script });
    await push(repository, 'fix: One');
    await eventually(() => expect(linesOf(seen)).toHaveLength(1));
    for (const message of ['fix: Two', 'feat: Three']) await push(repository, message);
    writeFileSync(gate, '');
    const runs = await world.runs(repository, 3);
    expect(linesOf(seen)).toEqual(['1.0.1 fix: One', '1.1.0 feat: Three']);
    expect(step(runs[2], BUMP).reason).toContain('It went into v1.1.0');
  });

  test('path filters apply to each commit of a bump, and to the whole push for other steps', async () => {
    const actions = [{ [BUMP]: { ignore_paths: 'docs/*' } }, { 'bash:site.sh': { only_if_modified: 'docs/*' } }];
    const repository = await world.project({ ...commits({}, { actions }), 'site.sh': 'true' });
    const docs = await pushAndWait(world, repository, 'feat: A page', { files: { 'docs/a.md': '' } });
    expect(step(docs, BUMP).reason).toContain('The commit changes only docs/a.md (ignore_paths).');
    expect(step(docs, 'bash:site.sh').state).toBe('succeeded');
    const fix = await pushAndWait(world, repository, 'fix: The code');
    expect([fix.tag, step(fix, 'bash:site.sh').reason]).toEqual([
      'v1.0.1',
      'The push changes nothing that matches "docs/*" (only_if_modified).',
    ]);
  });

  test("the pull request's check says what its title and its commits will release", async () => {
    const repository = await world.project(commits());
    const checkOf = async (title, message) => {
      const pullRequest = await repository.open({ title, message });
      return eventually(() => {
        const check = repository.checkRuns.find(
          ({ name, commit }) => name.includes('Config') && commit === pullRequest.head.sha,
        );
        return `${check.title}\n${check.summary}`;
      });
    };
    expect(await checkOf('ci: Cache it', 'wip')).toMatch(
      /^Merging releases no new version.*is not a type that releases/s,
    );
    expect(await checkOf('feat: Add it', 'wip')).toMatch(
      /^1\.0\.0 → 1\.1\.0, because of "feat:" in the subject of #2\n/,
    );
    expect(await checkOf('Drop it', 'fix!: Drop it')).toMatch(/^1\.0\.0 → 2\.0\.0/);
  });

  test('a prerelease graduates when its branch is merged, and the final notes hold all of it', async () => {
    const repository = await world.project(commits({}, { release_branches: ['main', { next: { prerelease: 'rc' } }] }));
    await repository.tag('v1.0.0');
    await repository.createBranch('next');
    await world.found(`${repository.fullName}:next`);
    const onNext = (message) => pushAndWait(world, repository, message, { branch: 'next' });
    const gone = await push(repository, 'feat: Short-lived', { branch: 'next' });
    await world.dealtWith(`branch_updated:${repository.fullName}:next:${gone}`);
    expect((await onNext('feat!: Two')).tag).toBe('v2.0.0-rc.1');
    expect((await onNext(`Revert "feat: Short-lived"\n\nThis reverts commit ${gone}.`)).tag).toBe('v2.0.0-rc.2');
    await repository.git('update-ref', 'refs/heads/main', 'next');
    await eventually(async () => expect(await tags(repository)).toContain('v2.0.0'));
    const notes = sectionsOf(await repository.read('CHANGELOG.md'))['2.0.0'];
    expect([notes.includes('Two'), notes.includes('Short-lived')]).toEqual([true, false]);
  });
});

describeWorld('versions from tags', {}, (world) => {
  const onlyTags = (release, options = {}) => ({
    ...releasing({ version_from: 'tags', ...release }, { actions: [BUMP], ...options }),
    ...{ VERSION: null, 'CHANGELOG.md': null },
  });

  test('each merge is tagged where it is, on a protected branch, and the release has notes', async () => {
    const repository = await world.project(
      onlyTags({ bump_from: 'titles' }, { actions: [BUMP, 'built_in:create_github_release'] }),
    );
    await repository.tag('v0.9.0');
    repository.protect('main', 'ruleset');
    const merged = await backlog(repository, ['fix: One', 'feat: Two']);
    await world.runs(repository, 2);
    expect(await repository.git('rev-parse', 'v0.9.1^{}', 'v0.10.0^{}', 'main')).toBe(
      [...merged, merged[1]].map(({ mergeCommit }) => mergeCommit).join('\n'),
    );
    expect(repository.releases.at(-1).body).toMatch(/Two.*\/pull\/2.*\/compare\/v0\.9\.1\.\.\.v0\.10\.0/s);
    await world.found(`${repository.fullName}:main`, { version: '0.10.0' });
  });

  test('a tag whose push lost its reply is found, and not made again', async () => {
    const repository = await world.project(onlyTags({ bump_from: 'commits' }));
    world.intercept(
      world.github,
      onFirstPush(async (next) => (await next()) && new Response('', { status: 502 })),
    );
    const run = await pushAndWait(world, repository, 'feat: First');
    expect([run.state, run.tag, await tags(repository)]).toEqual(['succeeded', 'v1.0.0', ['v1.0.0']]);
  });

  test('a change that releases nothing publishes nothing', async () => {
    const repository = await world.project(
      onlyTags({ bump_from: 'commits' }, { actions: [BUMP, 'built_in:create_github_release'] }),
    );
    const run = await pushAndWait(world, repository, 'docs: Explain it');
    expect([run.state, run.steps.at(-1).reason]).toEqual(['succeeded', 'This run has released no version.']);
  });

  test('tags that lack the format by a v are named, and the first version is not made again', async () => {
    const repository = await world.project(onlyTags({ bump_from: 'commits', tag_format: '{{version}}' }));
    await repository.tag('v3.2.0');
    expect(step(await pushAndWait(world, repository, 'fix: One'), BUMP)).toMatchObject({
      state: 'failed',
      reason: expect.stringMatching(/there is v3\.2\.0\. Set release\.tag_format to "v\{\{version\}\}"/),
    });
  });
});

describeWorld('commits in a job', { serve: false }, (world) => {
  test('a shallow checkout is deepened to the last tag, with no call to the API, and a second job changes nothing', async () => {
    const repository = await jobRepository(world, commits({ below_1: { breaking: 'minor' }, version_from: 'tags' }));
    await repository.tag('v0.9.0');
    for (const message of ['feat!: One', 'fix: Two', 'docs: Three']) await push(repository, message);
    const checkout = await checkOut(world, repository);
    world.github.requests.splice(0);
    const { releases, stderr } = await checkout.release();
    expect(releases, stderr).toMatchObject([{ previous: '0.9.0', version: '0.10.0', tag: 'v0.10.0' }]);
    expect(world.github.requests.filter(({ path }) => !path.includes('.git/'))).toEqual([]);
    await push(repository, 'ci: Four');
    const before = await refsOf(repository);
    expect([tagsOf(await releaseIn(world, repository)), await refsOf(repository)]).toEqual([[], before]);
  });

  test.each([
    [
      'a rebased revert finds its change by the title',
      'v1.4.0',
      ['feat: One', `Revert "feat: One"\n\nThis reverts commit ${'a'.repeat(40)}.`, 'fix: Two'],
      'v1.4.1',
    ],
    [
      'a named final version gives way to a later breaking change',
      'v1.5.0-rc.2',
      ['chore: Go\n\nRelease-As: 1.5.0', 'feat!: Two'],
      'v2.0.0-rc.1',
    ],
    [
      'a named version stands whatever came before it',
      'v1.4.0',
      ['feat!: One', 'chore: Go\n\nRelease-As: 1.5.0', 'fix: Two'],
      'v1.5.0',
    ],
  ])('%s', async (_, last, messages, expected) => {
    const repository = await jobRepository(world, commits({ version_from: 'tags' }));
    await repository.tag(last);
    for (const message of messages) await push(repository, message);
    expect(tagsOf(await releaseIn(world, repository))).toEqual([expected]);
  });

  test("a branch whose prereleases sort below another's tag in its history releases each change once", async () => {
    const options = { release_branches: [{ main: { prerelease: 'beta' } }] };
    const repository = await jobRepository(world, commits({ version_from: 'tags' }, options));
    await repository.tag('v2.0.0-rc.1');
    const released = [];
    for (const message of ['fix: One', 'docs: Two']) {
      await push(repository, message);
      released.push(tagsOf(await releaseIn(world, repository)));
    }
    expect(released).toEqual([['v2.0.0-beta.1'], []]);
  });

  test('two jobs at once make one tag, and both succeed', async () => {
    const repository = await jobRepository(world, commits({ version_from: 'tags' }, { actions: [BUMP] }));
    await repository.tag('v1.0.0');
    await push(repository, 'fix: One');
    const checkouts = [await checkOut(world, repository), await checkOut(world, repository)];
    const results = await Promise.all(checkouts.map((each) => each.release()));
    expect([results.map(({ status }) => status), results.flatMap(tagsOf)]).toEqual([[0, 0], ['v1.0.1']]);
  });

  test('plan and --no-push agree, and a second --no-push has nothing to do', async () => {
    const repository = await jobRepository(world, commits());
    await push(repository, 'feat: One');
    const checkout = await checkOut(world, repository, { clone: [] });
    const planned = async (...args) => JSON.parse((await checkout.run(['plan', '--json', ...args])).stdout).tag;
    expect([await planned(), await planned('--title', 'fix!: Two')]).toEqual(['v1.1.0', 'v2.0.0']);
    expect(tagsOf(await checkout.release(['--no-push']))).toEqual(['v1.1.0']);
    expect(tagsOf(await checkout.release(['--no-push']))).toEqual([]);
  });
});
