import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOut, jobRepository, releaseIn, tagsOf } from '../support/job.ts';
import { backlog, PUSHED, push, pushAndWait, releasing } from '../support/releases.ts';
import { afterCommit, BUMP, linesOf, onFirstPush, step, tags, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const RELEASED = 'version_released:{{agent_id}}:*';
const ACTIONS = [BUMP, 'built_in:update_version_files', UPDATE];
const manifest = (name, version, more = {}) => `${JSON.stringify({ name, version, ...more }, null, 2)}\n`;

/** The app needs the ui, which needs util. The app is private. */
function shop(release, { subscriptions = [], actions = ACTIONS, workload = PUSHED } = {}) {
  return {
    ...releasing(
      { workspaces: true, tag_format: undefined, ...release },
      { actions: null, subscriptions: [{ workload, actions }, ...subscriptions] },
    ),
    ...{ VERSION: null, 'CHANGELOG.md': null },
    'package.json': manifest('shop', undefined, { private: true, workspaces: ['packages/*'] }),
    'packages/app/package.json': manifest('app', '3.0.0', { private: true, dependencies: { ui: 'workspace:*' } }),
    'packages/ui/package.json': manifest('ui', '2.0.0', { dependencies: { util: '^0.3.4' } }),
    'packages/util/package.json': manifest('util', '0.3.4'),
  };
}

const touching = (name, text = String(Math.random())) => ({ files: { [`packages/${name}/index.js`]: text } });
const versionsOf = ({ releases }) => releases.map(({ component, version, tag }) => `${component} ${version} ${tag}`);

describeWorld('components on a server', {}, (world) => {
  test('one commit releases a change and its dependents, and each release is followed up, dependencies first', async () => {
    const seen = join(world.directory, 'followed');
    const subscriptions = [{ workload: RELEASED, actions: [afterCommit('each.sh')] }];
    const repository = await world.project({
      ...shop({ bump_from: 'commits' }, { subscriptions, actions: [...ACTIONS, afterCommit('all.sh')] }),
      'all.sh': `echo "$EXPEDITOR_COMPONENTS" $(grep -o '"version"' "$EXPEDITOR_RELEASES_FILE" | wc -l) >> ${seen}`,
      'each.sh': `echo "$EXPEDITOR_COMPONENT $EXPEDITOR_VERSION" $(grep -c "\\"$EXPEDITOR_VERSION\\"" $EXPEDITOR_COMPONENT_PATH/package.json) >> ${seen}`,
    });
    const run = await pushAndWait(world, repository, 'feat: Add it', touching('util'));
    expect(step(run, BUMP).reason.split('\n')).toEqual([
      expect.stringMatching(/^util: 0\.3\.4 → 0\.4\.0, because of "feat:"/),
      'ui: 2.0.0 → 2.0.1, because util 0.4.0 is outside its range.',
      'app: 3.0.0 → 3.0.1, because ui 2.0.1 is outside its range.',
    ]);
    expect(step(run, ACTIONS[1]).reason).toMatch(
      /already set the versions of 3 components in .*packages\/util\/package\.json/,
    );
    expect((await repository.git('tag', '--points-at', 'main')).split('\n')).toEqual(['ui-v2.0.1', 'util-v0.4.0']);
    expect(await repository.read('packages/ui/package.json')).toContain('"util": "^0.4.0"');
    expect(await repository.read('packages/util/CHANGELOG.md')).toMatch(/0\.4\.0.*Add it/s);
    expect(await repository.read('packages/ui/CHANGELOG.md')).not.toContain('Add it');
    await world.runs(repository, 4);
    expect(linesOf(seen)).toEqual(['util ui app 3', 'util 0.4.0 1', 'ui 2.0.1 1', 'app 3.0.1 1']);
  });

  test('merges count for the components that they change, and a push that lost its reply is not made again', async () => {
    const repository = await world.project(
      shop({ bump_from: 'titles', dependents: 'never' }, { workload: 'pull_request_merged:{{agent_id}}:*' }),
    );
    world.intercept(
      world.github,
      onFirstPush(async (next) => (await next()) && new Response('', { status: 502 })),
    );
    await backlog(repository, [
      { title: 'fix: One', ...touching('util') },
      { title: 'feat: Two', ...touching('ui') },
    ]);
    const runs = await world.runs(repository, 2);
    expect([await tags(repository), runs.map(({ state }) => state)]).toEqual([
      ['ui-v2.1.0', 'util-v0.3.5'],
      ['succeeded', 'succeeded'],
    ]);
    await eventually(async () => {
      const { items } = (await world.api(`/releases?project=${repository.fullName}&pull_request=2`)).body;
      expect(items.map(({ tag }) => tag)).toEqual(['ui-v2.1.0']);
    });
  });
});

describeWorld('components in a job', { serve: false }, (world) => {
  const changeset = (name, lines, text = 'Say it') => ({
    [`.changeset/${name}.md`]: `---\n${lines.join('\n')}\n---\n\n${text}\n`,
  });

  test('changesets are used up, and --only leaves the lines of the others', async () => {
    const repository = await jobRepository(world, shop({ bump_from: 'changesets' }));
    await repository.merge({ title: 'Both', files: changeset('both', ['util: patch', 'ui: minor'], 'Both of them') });
    await push(repository, 'An empty one', { files: changeset('empty', []) });
    expect(versionsOf(await releaseIn(world, repository, ['--only', 'packages/util']))).toEqual([
      'util 0.3.5 util@0.3.5',
    ]);
    expect(await repository.read('.changeset/both.md')).toBe('---\nui: minor\n---\n\nBoth of them\n');
    expect(versionsOf(await releaseIn(world, repository))).toEqual(['ui 2.1.0 ui@2.1.0', 'app 3.0.1 null']);
    expect(await repository.read('packages/ui/CHANGELOG.md')).toMatch(
      /## 2\.1\.0.*Minor Changes.*\/pull\/1.*Both of them/s,
    );
    expect(await repository.git('ls-tree', 'main', '.changeset')).toBe('');
    expect(tagsOf(await releaseIn(world, repository))).toEqual([]);
  });

  test('a changeset that names no package of the repository stops the release, with a suggestion', async () => {
    const repository = await jobRepository(world, shop({ bump_from: 'changesets' }));
    await push(repository, 'A slip', { files: changeset('slip', ['utill: patch']) });
    const { status, stderr } = await releaseIn(world, repository);
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/\.changeset\/slip\.md names "utill".*Did you mean "util"/),
    ]);
  });

  test('what follows a release is resumed by the next job, and what has succeeded is not repeated', async () => {
    const [seen, fixed] = [join(world.directory, 'published'), join(world.directory, 'fixed')];
    const repository = await jobRepository(world, {
      ...shop({ bump_from: 'commits' }, { subscriptions: [{ workload: RELEASED, actions: [afterCommit('each.sh')] }] }),
      'each.sh': `[ $EXPEDITOR_COMPONENT != ui ] || [ -e ${fixed} ] || { touch ${fixed}; exit 1; }; echo $EXPEDITOR_COMPONENT >> ${seen}`,
    });
    await push(repository, 'feat: Add it', touching('util'));
    const statuses = [];
    for (let job = 0; job < 3; job++) statuses.push((await releaseIn(world, repository)).status);
    expect([statuses, linesOf(seen).sort()]).toEqual([
      [1, 0, 0],
      ['app', 'ui', 'util'],
    ]);
  });

  test('listed Go modules are released by tags alone, each from its own last one', async () => {
    const components = [{ api: { path: 'api' } }, { cli: { path: 'cli' } }];
    const repository = await jobRepository(world, {
      ...releasing({ bump_from: 'commits' }, { actions: [BUMP], components }),
      ...{ 'api/go.mod': 'module example.com/shop/api\n', 'cli/go.mod': 'module example.com/shop/cli\n' },
    });
    await repository.tag('api/v1.2.0');
    await push(repository, 'feat: Old', { files: { 'cli/a.go': '' } });
    await repository.tag('cli/v0.5.0');
    const commit = await push(repository, 'fix: Both', { files: { 'api/b.go': '', 'cli/b.go': '' } });
    const checkout = await checkOut(world, repository);
    expect(tagsOf(await checkout.release())).toEqual(['api/v1.2.1', 'cli/v0.5.1']);
    expect([await repository.git('rev-parse', 'main'), tagsOf(await checkout.release())]).toEqual([commit, []]);
  });

  test('a private package whose versions are only tags is tagged, and so is released once for each change', async () => {
    const files = shop({ bump_from: 'commits', version_from: 'tags', dependents: 'never' }, { actions: [BUMP] });
    const repository = await jobRepository(world, files);
    for (const tag of ['app-v3.0.0', 'ui-v2.0.0', 'util-v0.3.4']) await repository.tag(tag);
    await push(repository, 'feat: One', touching('app'));
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['app-v3.1.0']);
    await push(repository, 'fix: Two', touching('util'));
    expect(tagsOf(await releaseIn(world, repository))).toEqual(['util-v0.3.5']);
  });

  test.each([
    ['keeps a format with no name in it', 'v{{version}}', 'v1.2.0', 'shop', ['v1.2.1']],
    ['starts a Go module at the major of its path', undefined, 'other', 'shop/core/v2', ['core/v2.0.0']],
    ['is refused while its tags have another format', '{{component}}-v{{version}}', 'core/v0.3.0', 'shop/core', []],
  ])('a lone component %s', async (_case, format, tag, module, expected) => {
    const release = { bump_from: 'commits', version_from: 'tags', tag_format: format };
    const repository = await jobRepository(world, {
      ...releasing(release, { actions: [BUMP], components: [{ core: { path: 'core' } }] }),
      [module === 'shop' ? 'core/README' : 'core/go.mod']: `module example.com/${module}\n`,
    });
    await repository.tag(tag);
    await push(repository, 'fix: One', { files: { 'core/a.go': '' } });
    const result = await releaseIn(world, repository);
    expect([tagsOf(result), result.stderr.includes(`but there is ${tag}`)]).toEqual([expected, expected.length === 0]);
  });
});
