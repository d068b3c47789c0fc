// The worker, `expeditor release` and `expeditor plan` are one engine, so the same merge has to come out the same.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOut, jobRepository } from '../support/job.ts';
import { BUMP, config, MERGED, tags, UPDATE } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

const FILES = 'built_in:update_version_files';
const onMerge = (...lists) => config({ subscriptions: lists.map((actions) => ({ workload: MERGED, actions })) });

const CASES = [
  ['a label', config(), { labels: ['minor'] }, ['v1.1.0']],
  ['a title', config({ github: { bump_from: 'titles' } }), { title: 'feat!: Drop a flag' }, ['v2.0.0']],
  ["the hosted bot's style", config({ compat: 'chef' }), {}, ['v1.0.1']],
  ['two subscriptions that each bump', onMerge([BUMP], [BUMP, UPDATE]), {}, ['v1.0.1']],
  ['a changelog before the bump', onMerge([UPDATE], [BUMP]), {}, ['v1.0.1']],
  [
    'a bump that is filtered out',
    onMerge([{ [BUMP]: { ignore_labels: ['minor'] } }, UPDATE]),
    { labels: ['minor'] },
    [],
  ],
  ['a path filter', onMerge([{ [BUMP]: { only_if_modified: ['lib*'] } }]), { files: { 'lib.rb': '' } }, ['v1.0.1']],
  ['a version set by hand', config(), { files: { VERSION: '3.0.0\n' } }, ['v3.0.0']],
  ['manifests', { ...onMerge([BUMP, FILES]), 'package.json': '{"version": "1.0.0"}\n' }, {}, ['v1.0.1']],
  ['a script after the bump', { ...onMerge([BUMP, 'bash:a.sh']), 'a.sh': 'cp VERSION copy' }, {}, ['v1.0.1']],
  ['a script before the bump', { ...onMerge(['bash:a.sh', BUMP]), 'a.sh': 'echo 4.0.0 > VERSION' }, {}, ['v4.0.1']],
  ['a script that fails', { ...onMerge([BUMP, 'bash:a.sh']), 'a.sh': 'exit 1' }, {}, []],
  ['no version to bump', { VERSION: 'soon\n' }, {}, []],
];

describeWorld('the worker, release and plan', {}, (world) => {
  /** Each has a repository of its own, whose name is all that may differ. */
  const anonymous = (text) => text.replace(/acme\d+/g, 'acme').replace(/merged:\d+:/g, 'merged:ID:');

  async function outcomeIn(repository, { mergeCommit }, hasFailed) {
    return {
      hasFailed,
      tags: await tags(repository),
      commits: anonymous(await repository.git('log', '--reverse', '--format=%an <%ae> %B', `${mergeCommit}..main`)),
      diff: anonymous(await repository.git('diff', mergeCommit, 'main')).replace(/^index .*\n/gm, ''),
    };
  }

  async function planned(repository, { title, labels = [], files }) {
    const checkout = await checkOut(world, repository);
    await checkout.git('remote', 'set-url', 'origin', `https://github.test/${repository.fullName}`);
    for (const [path, text] of Object.entries(files)) writeFileSync(join(checkout.directory, path), text);
    const facts = [
      `--title=${title}`,
      '--author=contributor',
      '--number=1',
      ...labels.map((label) => `--label=${label}`),
    ];
    const { status, stdout } = await checkout.run(['plan', '--json', '--run-scripts', ...facts]);
    const { tag, runs } = JSON.parse(stdout);
    await checkout.git('add', '--all');
    const merged = await checkout.git('write-tree');
    for (const { diff } of runs)
      if (diff) execFileSync('git', ['apply', '--index'], { cwd: checkout.directory, input: diff });
    return {
      hasFailed: status === 1,
      tags: tag ? [tag] : [],
      subjects: runs.flatMap(({ subject }) => subject ?? []),
      diff: anonymous(await checkout.git('diff', '--cached', merged)).replace(/^index .*\n/gm, ''),
    };
  }

  test.each(CASES)('agree on %s', async (_, files, given, expected) => {
    const pullRequest = { title: 'Change something', files: { change: '' }, ...given };
    const [served, alone] = [await world.project(files), await jobRepository(world, files)];
    const { subjects, ...plan } = await planned(alone, pullRequest);

    const merged = await served.merge(pullRequest);
    const { runs } = await world.handled(served, merged);
    const byServer = await outcomeIn(
      served,
      merged,
      runs.some(({ state }) => state === 'failed'),
    );
    expect(byServer.tags).toEqual(expected);
    expect(byServer).toMatchObject(plan);
    expect([...byServer.commits.matchAll(/^.* <.*> (.*)/gm)].map(([, subject]) => subject)).toEqual(subjects);

    const mergedAlone = await alone.merge({ ...pullRequest, deliver: false });
    const { status } = await (await checkOut(world, alone)).release();
    expect(await outcomeIn(alone, mergedAlone, status === 1)).toEqual(byServer);
  });
});
