import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { z } from 'zod';
import { sha256Of } from '../../lib/sha256.ts';
import { yamlData } from '../../lib/yaml.ts';
import { gunzipped, onlyManifest, readEntries, unsound } from './archives.ts';

/** A cluster keeps a release in a secret of 1 MiB, so no chart that can be installed comes near this. */
export const LARGEST_CHART = 20 * 1024 ** 2;

const MANIFEST = /^[^/]+\/Chart\.yaml$/;
/** It states when it was written, and says nothing that the subcharts beside it do not. */
const LOCK = /\/(?:Chart|requirements)\.lock$/;

/** A field that Helm could not read is left out, since one such would have it refuse a whole index. */
const lenient = <Value>(schema: z.ZodType<Value>) => schema.optional().catch(undefined);
const text = lenient(z.string().min(1));
const texts = lenient(z.array(z.string()));

const dependency = z.object({
  ...{ name: z.string(), version: text, repository: text },
  ...{ condition: text, tags: texts, alias: text },
});

const metadata = z.object({
  apiVersion: z.string().min(1).catch('v1'),
  name: z.string().regex(/^\w[\w.+-]{0,249}$/),
  version: z.string().regex(/^v?\d+(?:\.\d+){0,2}(?:-[\dA-Za-z.-]+)?(?:\+[\dA-Za-z.-]+)?$/),
  ...{ appVersion: text, kubeVersion: text, description: text, type: text, home: text, icon: text },
  ...{ keywords: texts, sources: texts },
  deprecated: lenient(z.stringbool()),
  annotations: lenient(z.record(z.string(), z.string())),
  maintainers: lenient(z.array(z.object({ name: text, email: text, url: text }))),
  dependencies: lenient(z.array(dependency)),
});

/** What a `Chart.yaml` says, as far as a repository's index repeats it. */
export type ChartMetadata = z.output<typeof metadata>;

/** Every value is read as text, so that `appVersion: 1.10` does not become 1.1. */
export function parseChart(manifest: Uint8Array): ChartMetadata {
  return metadata.parse(yamlData(new TextDecoder().decode(manifest), { schema: 'failsafe' }));
}

/** Nothing for a sound tarball that holds no chart. */
export async function findChart(archive: Readable): Promise<ChartMetadata | undefined> {
  const entries = await readEntries(gunzipped(archive), MANIFEST);
  return entries.some(({ name }) => MANIFEST.test(name)) ? parseChart(onlyManifest(entries, MANIFEST)) : undefined;
}

export async function readChart(archive: Readable): Promise<ChartMetadata> {
  try {
    return parseChart(onlyManifest(await readEntries(gunzipped(archive), MANIFEST), MANIFEST));
  } catch (cause) {
    throw unsound('Helm chart', 'its Chart.yaml', cause);
  }
}

/**
 * A digest of a chart's files and their names. Helm dates an archive when it packages it, so the same chart from another
 * job, or from a later release that has not changed it, may have other bytes.
 */
export async function contentsOf(archive: Readable): Promise<string> {
  const entries = (await import('tar-stream')).extract();
  const tar = gunzipped(archive);
  tar.on('error', (error) => entries.destroy(error)).pipe(entries);
  const files: string[] = [];
  for await (const entry of entries) {
    const hash = createHash('sha256');
    for await (const chunk of entry as AsyncIterable<Buffer>) hash.update(chunk);
    const { name, type } = entry.header;
    if (type === 'file' && !LOCK.test(name)) files.push(JSON.stringify([name, hash.digest('hex')]));
  }
  return sha256Of(files.sort().join('\n'));
}

/** As `helm package` names it. */
export function chartFileName({ name, version }: Pick<ChartMetadata, 'name' | 'version'>): string {
  return `${name}-${version}.tgz`;
}
