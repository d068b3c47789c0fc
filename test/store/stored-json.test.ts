import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { storedSummary, summarizeConfig } from '../../src/config/summary.ts';
import { storedChore } from '../../src/features/chores/chore.ts';
import { stringMap } from '../../src/lib/json-shapes.ts';
import { readPipeline } from '../../src/pipelines/definition/index.ts';
import { storedPipeline } from '../../src/pipelines/definition/types.ts';
import * as artifacts from '../../src/release/workloads/artifact-events.ts';
import { buildWorkload } from '../../src/release/workloads/build-events.ts';
import * as events from '../../src/release/workloads/events.ts';
import { storedWorkload } from '../../src/release/workloads/stored.ts';
import { json } from '../../src/store/database.ts';
import { load } from '../config/support.ts';
import { realDefinitions } from '../support/building/definitions.ts';
import { corpusPath, hasCorpus } from '../support/corpus.ts';

const stored = (value) => JSON.parse(json(value));
const origin = { repository: { id: 1, fullName: 'o/r', private: true }, branch: 'main' };
const pullRequest = {
  ...{ repository: { id: 1, fullName: 'o/r' }, number: 2, title: 'T', description: '', author: 'a', labels: ['l'] },
  ...{ url: 'u', base: 'main', head: { branch: 'topic', commit: 'c', isFork: false } },
};
const merged = { ...pullRequest, merge: { commit: 'm', at: '2026-01-01T00:00:00Z', commitCount: 1 } };
const promotion = {
  ...{ promotable: '1.0.0', version: '1.0.0', sourceChannel: 'unstable', targetChannel: 'stable', promoter: 'p' },
  ...{ forced: false, namesTarget: true, reason: 'r', askedIn: 'C1' },
};
const build = { id: 3, key: 'b', project: 'o/r:main', pipeline: 'p', number: 1, chain: ['c'], metaData: {} };
const cause = { key: 'k', chain: [], build: 3, isInDoubt: true };
const habitat = { origin: 'o', name: 'n', version: '1', release: '2', target: 't' };

const promoted = events.promotionWorkload(origin, promotion, 't');
const originals = [
  events.pullRequestWorkload('pull_request_opened', origin, pullRequest, 'd'),
  events.pullRequestWorkload('pull_request_merged', origin, merged, 'd'),
  promoted,
  events.stagedWorkload(origin, 'area', [events.genericWorkload('g', {}, 't'), promoted], 't'),
  events.rollbackWorkload(origin, { channel: 'stable', from: '2', to: '1', requester: 'r', reason: null }, 't'),
  events.scheduleWorkload(origin, 'nightly', new Date(0)),
  events.releaseWorkload(origin, { id: 1, tag: 'v1', name: 'n', description: '', url: 'u' }),
  events.genericWorkload('g', { a: 'b' }, 't'),
  buildWorkload(origin, build, 'passed'),
  ...[
    artifacts.artifactPublished('stable', 'p', '1'),
    artifacts.gemPublished('stable', 'g', '1'),
    artifacts.npmPackagePublished('stable', 'n', '1'),
    artifacts.habitatPackagePublished('stable', habitat),
    artifacts.imagePublished('stable', { image: 'i', tag: '1' }),
  ].map((each) => ({ ...artifacts.publicationWorkload(origin, each, cause), runs: [4] })),
];
const workloads = originals.flatMap((each) => [each, events.completionWorkload(origin, each, 'c', ['link'])]);

test.each(workloads)('$id is read back whole, also as it was stored before it had a kind', (workload) => {
  const { kind: _, headBranchId: localId, sourceChannelId: otherId, ...rest } = workload;
  expect(storedWorkload.parse(stored(workload))).toEqual(workload);
  expect(storedWorkload.parse(stored({ ...rest, localId, otherId }))).toEqual(workload);
});

test('a workload without what its kind needs is refused', () => {
  expect(storedWorkload.safeParse(stored({ ...promoted, promotion: undefined })).success).toBe(false);
  expect(storedWorkload.safeParse(stored({ ...promoted, metadata: { number: 1 } })).success).toBe(false);
});

test('a map keeps any key', () => {
  expect(Object.keys(stringMap.parse(JSON.parse('{"__proto__": "a"}')))).toEqual(['__proto__']);
});

test.skipIf(!hasCorpus)('what is stored of real configs and pipelines is read back whole', async () => {
  const fileOf = (path) => readFileSync(corpusPath('configs', path));
  const isConfig = (path) => path.endsWith('.expeditor/config.yml');
  let count = 0;
  const check = (schema, value) => expect(schema.parse(stored(value)), `${count++}`).toEqual(stored(value));
  for (const path of readdirSync(corpusPath('configs'), { recursive: true }).filter(isConfig)) {
    const { config } = await load(fileOf(path), {}, { compat: 'chef' });
    // One that inherits from another file does not load alone.
    if (!config) continue;
    check(storedSummary, summarizeConfig(config));
    check(storedChore, { kind: 'sync-pipelines', branch: 'main', project: 'o/r:main', pipelines: config.pipelines });
  }
  for (const path of realDefinitions) {
    const pipeline = await readPipeline(fileOf(path), { file: path, environment: {} }).catch(() => undefined);
    if (pipeline) check(storedPipeline, pipeline);
  }
  expect(count).toBeGreaterThan(200);
});
