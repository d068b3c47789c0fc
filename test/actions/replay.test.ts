// Real commits of Chef's hosted bot, made again by our config loader, filters and actions, with the files in memory.
import { expect, test } from 'vitest';
import { loadProjectConfig } from '../../src/actions/catalog.ts';
import { performStep, planSteps } from '../../src/actions/steps.ts';
import { CONFIG_PATH } from '../../src/config/load.ts';
import { judgeStep } from '../../src/release/runs/filters.ts';
import { corpusLines, hasCorpus } from '../support/corpus.ts';

async function replay(real) {
  const readConfig = async (path) => (path === CONFIG_PATH ? Buffer.from(real.config) : undefined);
  const { config } = await loadProjectConfig(readConfig, { compat: 'chef' });
  const files = { ...real.before };
  const read = async (path) => (path in files ? Buffer.from(files[path]) : undefined);
  const repository = { id: 1, htmlUrl: `https://github.com/${real.repo}` };
  const merged = real.pull_request && { description: '', ...real.pull_request, repository, merge: {} };
  const context = {
    workload: merged ? { pullRequests: [merged] } : { pullRequests: [], promotion: { promotable: real.promotable } },
    variables: {},
    move: { cause: 'promotion', final: true },
    repository,
    config,
    date: new Date(real.date),
    files: { read, write: async (path, bytes) => void Object.assign(files, { [path]: bytes.toString() }) },
    merge: merged && {
      hasTag: async () => false,
      changesTo: async (path) => (merged.modified_version ? [{ after: await read(path) }] : []),
    },
  };
  let subject: string | undefined;
  for (const step of planSteps(config.subscriptions[0].actions).filter(({ phase }) => phase === 'pre-commit')) {
    const { skip, pullRequests } = await judgeStep(step, { ...context, earlier: [] });
    if (skip) continue;
    const outcome = await performStep(step, { ...context, pullRequests });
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
