// The version and changelog actions on workloads other than one merge of our own.
import { expect, test } from 'vitest';
import { loadProjectConfig } from '../../src/actions/catalog.ts';
import { actions } from '../../src/actions/index.ts';
import { BUMP, ROLLOVER, releaseFiles, UPDATE } from '../support/repositories.ts';

const merged = (number, more = {}) => ({
  repository: { id: 1 },
  number,
  title: 'Go',
  author: 'a',
  labels: [],
  merge: {},
  ...more,
});

function project() {
  const files = { ...releaseFiles };
  const read = async (path) => (path in files ? Buffer.from(files[path]) : undefined);
  const run = async (names, given) => {
    const context = {
      ...{ workload: {}, variables: {}, pullRequests: [], date: new Date(), merge: { changesTo: async () => [] } },
      config: (await loadProjectConfig(read, { compat: 'default' })).config,
      repository: { id: 1, htmlUrl: 'https://git.test/acme/kiln' },
      files: { read, write: async (path, bytes) => void Object.assign(files, { [path]: bytes.toString() }) },
      ...given,
    };
    const reasons = [];
    for (const name of names) {
      const outcome = await actions.get(name).run(context, {});
      context.release ??= outcome.release;
      reasons.push(outcome.reason);
    }
    return reasons;
  };
  return run;
}

test('several pull requests get one bump, to which those already released add nothing', async () => {
  const run = project();
  const pullRequests = [merged(1, { labels: ['minor'] }), merged(2), merged(3)];
  expect(await run([BUMP, UPDATE], { pullRequests: pullRequests.slice(0, 2) })).toEqual([
    '1.0.0 → 1.1.0, because of the label "minor" of #1.',
    'Listed #1, #2 under 1.1.0.',
  ]);
  expect(await run([BUMP, UPDATE], { pullRequests })).toEqual(['1.1.0 → 1.1.1.', 'Listed #3 under 1.1.1.']);
  expect(await run([BUMP], { pullRequests })).toEqual([expect.stringContaining('already released, as 1.1.0, 1.1.1.')]);
});

test("an open pull request and another repository's are not listed", async () => {
  const run = project();
  const [open, foreign] = [merged(1, { merge: undefined }), merged(2, { repository: { id: 2 } })];
  expect(await run([UPDATE], { pullRequests: [open] })).toEqual(['The workload is not a merged pull request.']);
  expect(await run([UPDATE], { pullRequests: [foreign] })).toEqual(['The pull request belongs to another repository.']);
  expect(await run([UPDATE], { pullRequests: [foreign, merged(3)] })).toEqual([
    'Listed #3 as unreleased. Left out 1 not merged into this repository.',
  ]);
});

test("a workload's version is rolled over, but not that of a promoted channel", async () => {
  const run = project();
  await run([BUMP, UPDATE], { pullRequests: [merged(1)] });
  const variables = { version: '1.0.1' };
  const workload = { promotion: { promotable: 'unstable' } };
  expect(await run([ROLLOVER], { variables, workload })).toEqual(['"unstable" is not a version.']);
  expect(await run([ROLLOVER], { variables })).toEqual(['Made 1.0.1 the stable release, with 1 item.']);
});
