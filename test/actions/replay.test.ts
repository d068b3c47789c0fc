// Real commits of Chef's hosted bot, made again by the config loader and the engine, with the files in memory.
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { CONFIG_PATH } from '../../src/config/load.ts';
import { promotionWorkload, pullRequestWorkload } from '../../src/release/workloads/events.ts';
import { corpusLines, hasCorpus } from '../support/corpus.ts';
import { carryOutOn } from '../support/preview.ts';

async function replay(real) {
  const files = { ...real.before, [CONFIG_PATH]: real.config };
  const repository = { id: 1, fullName: real.repo, htmlUrl: `https://github.com/${real.repo}` };
  const origin = { repository, branch: real.branch };
  const merge = { commit: 'merge', at: real.date };
  const merged = real.pull_request && { description: '', ...real.pull_request, repository, base: real.branch, merge };
  const promotion = { promotable: real.promotable, sourceChannel: 'unstable', targetChannel: 'stable', promoter: 'a' };
  const versionFile = parse(real.config).github?.version_file ?? 'VERSION';
  const [{ commit }] = await carryOutOn(files, {
    ...origin,
    compat: 'chef',
    date: new Date(real.date),
    workload: merged
      ? pullRequestWorkload('pull_request_merged', origin, merged, 'replay')
      : promotionWorkload(origin, promotion, 'replay'),
    changeTo: async (path) =>
      merged.modified_version && path === versionFile ? { after: Buffer.from(files[path]) } : undefined,
  });
  const { [CONFIG_PATH]: _config, ...after } = files;
  return { after, commit_subject: commit.subject, tag: commit.releases[0]?.tag ?? null };
}

test.skipIf(!hasCorpus)('all 1,200 real commits come out byte for byte under compat: chef', async () => {
  const cases = corpusLines('replay/cases.jsonl.gz');
  expect(cases).toHaveLength(1200);
  for (const real of cases) {
    const { after, commit_subject, tag } = real;
    expect(await replay(real), real.id).toEqual({ after, commit_subject, tag });
  }
});
