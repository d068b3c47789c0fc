import { Readable } from 'node:stream';
import { z } from 'zod';
import type { Secrets } from '../../config/secrets-schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import { withoutEndSlashes } from '../../lib/text.ts';
import type { Artifact } from '../../release/artifacts/artifact.ts';
import { ChartChanged, chartVersion } from '../../release/artifacts/charts.ts';
import { DOCKER_HUB, HUB_LOGIN, parseImageName, tagOf } from '../../release/artifacts/images.ts';
import { contentsOf } from '../../services/registries/chart-file.ts';
import { type ImageClient, RepositoryUnseen } from '../../services/registries/docker.ts';
import { encodeLogin } from '../../services/registries/docker-auth.ts';
import type { Registry } from '../../services/registries/registry.ts';
import { withImage } from '../images/find.ts';
import type { Outside } from '../outside.ts';
import { bytesOf } from '../publishing/packages.ts';

// An OCI registry keeps a chart as it does an image, so the two share their credentials and their grants.

const SCHEME = 'oci://';
const CHART_LAYER = 'application/vnd.cncf.helm.chart.content.v1.tar+gzip';

const manifestSchema = z.object({
  layers: z.array(z.object({ mediaType: z.string(), digest: z.string().regex(/^\w+:\w+$/) })),
});

export const ociAddress = z
  .string()
  .transform(withoutEndSlashes)
  .refine(isOciAddress, 'must be an address such as oci://ghcr.io/acme/charts');

function isOciAddress(address: string): boolean {
  try {
    return address.startsWith(SCHEME) && parseImageName(imageName(address, 'chart')).address !== undefined;
  } catch {
    return false;
  }
}

export function imageName(registry: string, chart: string): string {
  return `${registry.slice(SCHEME.length)}/${chart}`;
}

/** Pushes those that the registry lacks, and gives a sentence for each chart. */
export async function pushCharts(
  outside: Outside,
  charts: Artifact[],
  { registry, secrets }: { registry: string; secrets: Secrets | undefined },
): Promise<string[]> {
  const withClient = <Result>(chart: Artifact, work: (client: ImageClient) => Promise<Result>): Promise<Result> =>
    withImage(outside.withRegistry, imageName(registry, chart.name), secrets, work);
  // What would stop a later chart has to stop the first.
  for (const chart of charts.slice(1)) await withClient(chart, (client) => needsPush(client, chart));
  const sentences: string[] = [];
  for (const chart of charts) {
    await withClient(chart, async (client) => {
      const isNew = await needsPush(client, chart);
      if (isNew) await push(outside, client, chart);
      const { filename } = chart.details;
      sentences.push(isNew ? `Pushed ${filename} to ${registry}.` : `${registry} already has ${filename}.`);
    });
  }
  return sentences;
}

/** The digests of what the registry has under a version. Docker Hub shows no repository until the first push makes it. */
export async function layersOf(client: ImageClient, version: string): Promise<string[] | undefined> {
  const manifest = await client.manifest(tagOf(version)).catch((fault: unknown) => {
    if (!(fault instanceof RepositoryUnseen)) throw fault;
  });
  if (!manifest) return undefined;
  const { layers = [] } = manifestSchema.safeParse(JSON.parse(manifest.bytes.toString())).data ?? {};
  return layers.filter(({ mediaType }) => mediaType === CHART_LAYER).map(({ digest }) => digest);
}

/** The digest of the contents of the chart that the registry has under a version. */
export async function contentsIn(client: ImageClient, version: string): Promise<string | undefined> {
  const [digest] = (await layersOf(client, version)) ?? [];
  return digest && contentsOfLayer(client, digest);
}

async function contentsOfLayer(client: ImageClient, digest: string): Promise<string> {
  return contentsOf(Readable.from([await client.blob(digest)]));
}

/** `helm push` replaces whatever has the tag, without a word. */
async function needsPush(client: ImageClient, chart: Artifact): Promise<boolean> {
  const layers = await layersOf(client, chartVersion(chart));
  if (!layers) return true;
  const [digest] = layers;
  if (!digest) {
    throw new LastingFault(
      `${client.fullName}:${tagOf(chartVersion(chart))} is an image, which the chart would replace. ` +
        'Give the charts a path of their own in registry.',
    );
  }
  if (digest === chart.digest || (await contentsOfLayer(client, digest)) === chart.details.contents) return false;
  throw new ChartChanged(chart, client.fullName);
}

async function push({ runClient, artifacts }: Outside, client: ImageClient, chart: Artifact): Promise<void> {
  const { registry, fullName } = client;
  const { protocol, host } = new URL(registry.address);
  const parent = [host, ...fullName.split('/').slice(1, -1)].join('/');
  const { status, lastLines } = await runClient({
    program: 'helm',
    args: ['push', 'chart.tgz', SCHEME + parent, ...(protocol === 'http:' ? ['--plain-http'] : [])],
    files: { 'chart.tgz': bytesOf(artifacts, chart), 'logins.json': JSON.stringify({ auths: loginsFor(registry) }) },
    environment: { HELM_REGISTRY_CONFIG: 'logins.json' },
  });
  if (status === 0) return;
  throw new LastingFault(
    `helm could not push ${chart.details.filename} to ${fullName}. Retry the run once that is mended.\n${lastLines}`,
  );
}

function loginsFor(registry: Registry): Record<string, { auth: string }> {
  if (!registry.credentials) return {};
  const login = { auth: encodeLogin(registry, registry.credentials) };
  return { [new URL(registry.address).host]: login, ...(registry.address === DOCKER_HUB && { [HUB_LOGIN]: login }) };
}
