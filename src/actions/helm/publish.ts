import { z } from 'zod';
import { LastingFault } from '../../lib/faults.ts';
import type { Artifact } from '../../release/artifacts/artifact.ts';
import { chartVersion, productOfChart } from '../../release/artifacts/charts.ts';
import { parseImageName } from '../../release/artifacts/images.ts';
import { isToEarlierChannel } from '../../release/channels/move.ts';
import { chartPublished } from '../../release/workloads/artifact-events.ts';
import type { ChartMetadata } from '../../services/registries/chart-file.ts';
import { ImageClient } from '../../services/registries/docker.ts';
import { type ActionContext, defineAction, type NeededPackage, skipped } from '../action.ts';
import { imageTarget } from '../images/find.ts';
import {
  buildPackages,
  type ComponentContext,
  releaseOf,
  secretsOption,
  storedPackages,
  whyIncomplete,
} from '../publishing/packages.ts';
import { charts, readManifest, requireManifests, whyNoChart } from './charts.ts';
import { imageName, layersOf, ociAddress, pushCharts } from './oci.ts';
import { requireUnchanged } from './unchanged.ts';

const publishOptions = z.strictObject({
  registry: ociAddress.optional().describe('An OCI registry to push to as well, such as `oci://ghcr.io/acme/charts`.'),
  secrets: secretsOption,
});

type PublishOptions = z.output<typeof publishOptions>;

export const buildHelmCharts = defineAction({
  summary:
    "Packages the component's [Helm charts](../how-to/publish-helm-charts.md), or those of `helm_charts`, and keeps them in the store.",
  phase: 'post-commit',
  effect: 'outside',
  needsVersion: true,
  fillsStore: true,
  whyNotFor: whyNoChart,
  options: z.strictObject({}),
  async needs(context) {
    await requireManifests(context);
    return { programs: ['helm'], trial: (trial) => requireUnchanged(context, trial, {}) };
  },
  async run(context) {
    const outcome = await buildPackages(context, charts, await requireManifests(context));
    const obstacle = await offer(context, await storedPackages(context, charts));
    return obstacle ? { ...outcome, reason: `${outcome.reason} ${obstacle}` } : outcome;
  },
});

export const publishHelmCharts = defineAction({
  summary:
    "Adds the version's [Helm charts](../how-to/publish-helm-charts.md) to the channel's repository, and pushes them to `registry`. It packages them if nothing has.",
  phase: 'post-commit',
  effect: 'outside',
  needsVersion: true,
  movesChannel: true,
  publishes: true,
  whyNotFor: whyNoChart,
  options: publishOptions,
  skipsInJob: ({ registry }) => !registry,
  async needs(context, options) {
    const manifests = await requireManifests(context);
    const packages = await Promise.all(manifests.map((manifest) => neededPackages(context, manifest, options)));
    return {
      programs: ['helm'],
      packages: packages.flat(),
      trial: (trial) => requireUnchanged(context, trial, options),
    };
  },
  async run(context, { registry, secrets }) {
    const { move } = context;
    const outside = context.outside();
    const { artifacts } = outside;
    if (!registry && !artifacts.offerCharts)
      return skipped('Only a server has a Helm repository. To publish from a job, give the action a registry.');
    const { stored, sentences } = await packageOnce(context);
    const obstacle = await offer(context, stored);
    if (obstacle && !registry) throw new LastingFault(obstacle);
    // A registry has no channels, so what is pushed there is out for everybody.
    if (registry && isToEarlierChannel(move)) sentences.push(`${registry} gets them with the final channel.`);
    else if (registry) sentences.push(...(await pushCharts(outside, stored, { registry, secrets })));
    if (artifacts.offerCharts) sentences.push(obstacle ?? describeOffer(context, stored));
    if (context.workload.promotion?.forced)
      artifacts.withdrawNewer('helm', (await releaseOf(context)).version, move.target);
    artifacts.reached(stored, move.target);
    for (const chart of stored) outside.emit(chartPublished(move.target, chart, chartVersion(chart)));
    return { state: 'succeeded', reason: sentences.join(' ') };
  },
});

/** A promotion reads the branch's tip, which may have other charts by now. So what the release packaged stands. */
async function packageOnce(context: ActionContext): Promise<{ stored: Artifact[]; sentences: string[] }> {
  const { artifacts } = context.outside();
  const { version } = await releaseOf(context);
  const stored = await artifacts.list(version, charts.kind);
  const intact = await Promise.all(stored.map((chart) => artifacts.isIntact(chart)));
  if (intact.every(Boolean) && !whyIncomplete(stored, charts.noun, version)) return { stored, sentences: [] };
  const { reason } = await buildPackages(context, charts, await requireManifests(context));
  return { stored: await storedPackages(context, charts), sentences: [reason] };
}

/** Gives the reason if our own repository cannot offer them. */
async function offer(context: ActionContext, stored: Artifact[]): Promise<string | undefined> {
  const offers = stored.map((chart) => ({ chart, product: productOf(context, chart) }));
  return context.outside().artifacts.offerCharts?.(offers);
}

function productOf({ config, repository }: ActionContext, { name, details }: Artifact): string {
  return details.product ?? productOfChart(name, config.product_key, repository.fullName);
}

function describeOffer(context: ActionContext, stored: Artifact[]): string {
  const places = new Set(stored.map((chart) => `/helm/${productOf(context, chart)}/${context.move.target}`));
  return `Published ${stored.map(({ details }) => details.filename).join(', ')} at ${[...places].join(' and ')}.`;
}

async function neededPackages(
  context: ComponentContext,
  manifest: string,
  { registry, secrets }: PublishOptions,
): Promise<NeededPackage[]> {
  const chart = await readManifest(context, manifest);
  if (!registry) return [];
  const name = imageName(registry, chart.name);
  const target = imageTarget(name, secrets);
  // The release's number says nothing of a chart that has versions of its own.
  if (!(await followsRelease(context, chart))) return [{ target }];
  const isPublished: NeededPackage['isPublished'] = async (host, version) =>
    (await layersOf(new ImageClient(host, parseImageName(name).path), version)) !== undefined;
  return [{ target, isPublished }];
}

async function followsRelease({ component, files }: ComponentContext, { version }: ChartMetadata): Promise<boolean> {
  if (component.versionFrom === 'tags') return true;
  return new TextDecoder()
    .decode(await files.read(component.versionFile))
    .split(/[^\w.+-]+/)
    .includes(version);
}
