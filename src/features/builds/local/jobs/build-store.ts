import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Settings } from '../../../../config/settings/settings.ts';
import { LastingFault } from '../../../../lib/faults.ts';
import type { Artifact, BuildStore } from '../../../../pipelines/job/types.ts';
import type { Masker } from '../../../../services/masker.ts';
import { getBuild } from '../../queries/builds.ts';
import {
  addArtifact,
  addMetaData,
  listArtifacts,
  measure,
  removeAnnotation,
  type StoredArtifact,
  saveAnnotation,
} from '../../queries/job-results.ts';
import type { Assignment } from '../types.ts';

const MIB = 1024 * 1024;

/** For one build. */
const MOST_META_DATA = 4 * MIB;
const MOST_ANNOTATIONS = { count: 200, size: 8 * MIB };
const MOST_ARTIFACTS = { count: 10_000, size: 10 * 1024 * MIB };

export function artifactDirectory(settings: Settings, build: number): string {
  return join(settings.dataDir, 'artifacts', 'builds', String(build));
}

export function whyPruned({ path }: StoredArtifact): string {
  return `${path} was removed, since its build is older than EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS. Start a new build.`;
}

/** What the jobs of a build share, in the journal and the data directory. `masker` knows this job's secrets. */
export function openBuildStore(assignment: Assignment, masker: Masker): BuildStore {
  const { services, build } = assignment;
  const { database } = services;
  const files = new WeakMap<Artifact, StoredArtifact>();
  return {
    metaData: async () => new Map(Object.entries((await getBuild(database, build.id)).metaData)),
    async setMetaData(key, value) {
      if (await addMetaData(database, build.id, { [key]: value }, MOST_META_DATA)) return;
      throw new LastingFault('A build may have 4 MiB of meta-data. Upload an artifact instead.');
    },
    annotate: (annotation) =>
      database.transaction(async (sql) => {
        await saveAnnotation(sql, build.id, annotation);
        const { count, size } = await measure(sql, build.id, 'annotations');
        if (count <= MOST_ANNOTATIONS.count && size <= MOST_ANNOTATIONS.size) return;
        throw new LastingFault('A build may have 200 annotations, of 8 MiB in all. Upload an artifact instead.');
      }),
    removeAnnotation: (context) => removeAnnotation(database, build.id, context),
    artifacts: async () =>
      (await listArtifacts(database, build.id)).map((stored) => {
        const { path, executable, job, stepNames } = stored;
        const artifact = { path, executable, jobId: String(job), stepNames };
        files.set(artifact, stored);
        return artifact;
      }),
    putArtifact: (artifact, content) => putArtifact(assignment, masker, artifact, content),
    async readArtifact(artifact) {
      const stored = files.get(artifact);
      if (stored?.isPruned) throw new LastingFault(whyPruned(stored));
      const file = await open(join(artifactDirectory(services.settings, build.id), stored?.file ?? 'unknown')).catch(
        () => {
          throw new LastingFault(
            `${artifact.path} is not on this worker. All workers must share the data directory's artifacts.`,
          );
        },
      );
      return file.createReadStream();
    },
  };
}

async function putArtifact(
  assignment: Assignment,
  masker: Masker,
  artifact: Artifact,
  content: Readable,
): Promise<void> {
  const { services, build, job, write } = assignment;
  const used = await measure(services.database, build.id, 'job_artifacts');
  const [directory, file, hash] = [artifactDirectory(services.settings, build.id), randomUUID(), createHash('sha256')];
  let size = 0;
  const requireRoom = (): void => {
    if (used.count < MOST_ARTIFACTS.count && used.size + size <= MOST_ARTIFACTS.size) return;
    throw new LastingFault('A build may have 10,000 artifacts, of 10 GiB in all. Upload fewer, or smaller ones.');
  };
  async function* measured(): AsyncGenerator<Buffer> {
    for await (const chunk of maskText(content, masker, () => write(`A secret in ${artifact.path} was masked.\n`))) {
      size += chunk.length;
      requireRoom();
      hash.update(chunk);
      yield chunk;
    }
  }
  try {
    requireRoom();
    await mkdir(directory, { recursive: true });
    await pipeline(measured, createWriteStream(join(directory, file), { flush: true }));
    await addArtifact(services.database, build.id, {
      ...artifact,
      job: job.id,
      file,
      size,
      sha256: hash.digest('hex'),
    });
  } catch (fault) {
    await rm(join(directory, file), { force: true });
    throw fault;
  }
}

/** A file with a NUL near its start is not text, and masking would only break it. */
async function* maskText(chunks: AsyncIterable<Buffer>, masker: Masker, onMasked: () => void): AsyncGenerator<Buffer> {
  let isText: boolean | undefined;
  let held = '';
  let isChanged = false;
  for await (const chunk of chunks) {
    isText ??= !chunk.includes(0);
    if (!isText) {
      yield chunk;
      continue;
    }
    const text = held + chunk.toString('latin1');
    const [shown, rest] = masker.split(text);
    isChanged ||= shown + rest !== text;
    held = rest;
    yield Buffer.from(shown, 'latin1');
  }
  const last = masker.mask(held);
  yield Buffer.from(last, 'latin1');
  if (isChanged || last !== held) onMasked();
}
