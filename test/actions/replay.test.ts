// Real commits of Chef's hosted bot, made again by our config loader, filters and actions, with the files in memory.
import { expect, test } from 'vitest';
import { performStep, planSteps } from '../../src/actions/steps.ts';
import { loadConfig } from '../../src/config/load.ts';
import { reasonToSkip } from '../../src/release/filters.ts';
import { corpusLines, hasCorpus } from '../support/corpus.ts';

async function replay(real) {
  const { config } = await loadConfig(async () => Buffer.from(real.config), 'chef');
  const files = { ...real.before };
  const read = async (path) => (path in files ? Buffer.from(files[path]) : undefined);
  const merged = real.pull_request;
  const context = {
    workload: merged ? { pullRequest: merged } : { promotion: { promotable: real.promotable } },
    repository: { htmlUrl: `https://github.com/${real.repo}` },
    config,
    date: new Date(real.date),
    files: { read, write: async (path, bytes) => void Object.assign(files, { [path]: bytes.toString() }) },
    merge: merged && { changedFile: async (path) => (merged.modified_version ? read(path) : undefined) },
  };
  let subject: string | undefined;
  for (const step of planSteps(config.subscriptions[0].actions).filter(({ phase }) => phase === 'pre-commit')) {
    if (reasonToSkip(step, { workload: context.workload, earlier: [] })) continue;
    const outcome = await performStep(step, context);
    subject ??= outcome.subject;
    context.release ??= outcome.release;
  }
  return { after: files, commit_subject: subject, tag: context.release?.tag ?? null };
}

test.skipIf(!hasCorpus)('all 1,200 real commits come out byte for byte under compat: chef', async () => {
  const cases = corpusLines('replay/cases.jsonl.gz');
  expect(cases).toHaveLength(1200);
  for (const real of cases) {
    const { after, commit_subject, tag } = real;
    expect(await replay(real), real.id).toEqual({ after, commit_subject, tag });
  }
});
