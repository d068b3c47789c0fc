import { dirname, join, relative, resolve } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { matchesGlob } from '../../lib/glob.ts';
import { counted } from '../../lib/text.ts';
import type { Masker } from '../../services/masker.ts';
import { isInside, openInside, rootFor, writeInside } from './checkout-files.ts';
import { findFiles, splitGlobs } from './find-files.ts';
import type { Artifact, Job, JobPlace } from './types.ts';

/** Stores the files under their paths from `directory`, or else from the checkout or from `/`. Returns a report. */
export async function uploadArtifacts(
  job: Job,
  place: JobPlace,
  directory: string,
  patterns: string[],
  masker: Masker,
): Promise<string> {
  const root = place.isUnconfined ? '/' : place.directory;
  const paths = new Set((await Promise.all(patterns.map((pattern) => findFiles(root, directory, pattern)))).flat());
  const stepNames = [job.cell.key, job.cell.label, job.env.BUILDKITE_STEP_ID, job.env.BUILDKITE_JOB_ID].flatMap(
    (name) => name ?? [],
  );
  for (const path of paths) {
    place.signal.throwIfAborted();
    const name = relative([directory, place.directory].find((each) => isInside(each, path)) ?? root, path);
    if (!isInside(root, path)) throw new LastingFault(`${path} is outside the checkout. Use a path inside it.`);
    const file = await openInside(await rootFor(place, path), path);
    try {
      const stats = await file.stat();
      if (!stats.isFile()) throw new LastingFault(`${name} is no longer a file. Upload it once it is complete.`);
      const artifact = { path: masker.mask(name), executable: (stats.mode & 0o100) !== 0, jobId: job.id, stepNames };
      await place.store.putArtifact(artifact, file.createReadStream());
    } finally {
      await file.close();
    }
  }
  return paths.size > 0
    ? `Uploaded ${counted(paths.size, 'artifact')}.`
    : `No file matches ${patterns.join(';')}, so none is uploaded.`;
}

/** Of several with one path, the newest. As on Buildkite, a star in a search also spans directories. */
export async function searchArtifacts(
  { store }: JobPlace,
  query: string,
  step: string | undefined,
): Promise<Artifact[]> {
  const patterns = splitGlobs(query).map((pattern) => pattern.replace(/^\.\//, ''));
  const matching = (await store.artifacts()).filter(
    ({ path, stepNames }) =>
      (!step || stepNames.includes(step)) && patterns.some((pattern) => pattern === path || matchesGlob(pattern, path)),
  );
  if (matching.length > 0) return [...new Map(matching.map((artifact) => [artifact.path, artifact])).values()];
  const from = step ? ` from the step ${step}` : '';
  throw new LastingFault(`No artifact${from} matches ${query}. Check the glob, and wait for the step that uploads it.`);
}

export async function downloadArtifacts(place: JobPlace, artifacts: Artifact[], destination: string): Promise<string> {
  for (const artifact of artifacts) {
    place.signal.throwIfAborted();
    const path = resolve(join(destination, artifact.path));
    await writeInside(
      await rootFor(place, dirname(path)),
      path,
      () => place.store.readArtifact(artifact),
      artifact.executable ? 0o755 : 0o644,
    );
  }
  return `Downloaded ${counted(artifacts.length, 'artifact')}.`;
}
