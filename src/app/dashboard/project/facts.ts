import { type Attention, findAttention } from '../../../features/activity/attention.ts';
import { listArtifacts } from '../../../features/artifacts/queries/records.ts';
import { listBuilds } from '../../../features/builds/queries/builds.ts';
import { isUndecided } from '../../../features/channels/choose-component.ts';
import { versionsToOffer } from '../../../features/channels/preview.ts';
import { arrivalsSince, releasesSince } from '../../../features/channels/queries/history.ts';
import { channelsOf } from '../../../features/channels/rules.ts';
import { shipmentTo } from '../../../features/channels/shipments.ts';
import { type ChannelView, viewChannels } from '../../../features/channels/views.ts';
import type { ComponentView } from '../../../features/projects/components.ts';
import { viewComponents } from '../../../features/projects/components.ts';
import { type KnownVersion, latestVersions } from '../../../features/releases/versions.ts';
import { chartsOf, type OfferedChart } from '../../../features/repositories/helm/offered.ts';
import { newestPackages } from '../../../features/repositories/queries/shelves.ts';
import type { Services } from '../../../features/server/services.ts';
import type { Memory } from '../../../lib/memory.ts';
import type { Artifact } from '../../../release/artifacts/artifact.ts';
import type { Build } from '../../../release/builds/build.ts';
import { FIRST_CHANNEL, finalChannel } from '../../../release/channels/channels.ts';
import { measurePace, type Pace, WEEK_MS } from '../../../release/channels/pace.ts';
import type { Shipment } from '../../../release/channels/shipment.ts';
import type { PendingRelease } from '../../../release/proposals/pending.ts';
import { isLower } from '../../../release/versions/order.ts';
import type { Sql } from '../../../store/database.ts';
import { pendingReleases } from '../../../store/pending-releases.ts';
import type { Project } from '../../../store/projects.ts';
import { versionInChannel } from '../../../store/projects.ts';
import { listRuns, type Run } from '../../../store/runs.ts';

const WEEKS = 12;

/** All that a project's page shows. */
export interface Facts {
  project: Project;
  channels: ChannelView[];
  /** Empty on the page of one component. */
  components: ComponentView[];
  pending: PendingRelease[];
  attention: Attention;
  /** What has been released, and has not reached the final channel. */
  unshipped: Shipment | undefined;
  offers: Map<string, string | undefined>;
  versions: KnownVersion[];
  pace: Pace;
  runs: Run[];
  builds: Build[];
  artifacts: Artifact[];
  /** A deb and an rpm for each product and platform. */
  packages: Pick<Artifact, 'name' | 'variant'>[];
  charts: OfferedChart[];
}

export interface PageCaches {
  paces: Memory<Pace>;
  packages: Memory<Facts['packages']>;
  charts: Memory<Facts['charts']>;
}

export async function gatherFacts(services: Services, caches: PageCaches, project: Project): Promise<Facts> {
  const { database } = services;
  const { key } = project;
  const [unshipped, channels, attention, versions, pace, runs, builds, artifacts] = await Promise.all([
    findUnshipped(database, project),
    viewChannels(database, project),
    findAttention(database, { repositories: null, project: key, limit: 50 }),
    latestVersions(database, project, 12),
    caches.paces.recall([key, project.path, project.channelVersions], () => paceOf(database, project)),
    listRuns(database, { project: key, limit: 6 }),
    listBuilds(database, { project: key, path: project.component?.path, limit: 6 }),
    listArtifacts(database, { project: key, path: project.component?.path, limit: 20 }),
  ]);
  const components = isUndecided(project) ? await viewComponents(database, project) : [];
  const pending = await pendingReleases(database, project);
  const path = project.component?.path;
  const packages = await caches.packages.recall([key, path, artifacts[0]?.id], () =>
    newestPackages(database, key, path),
  );
  // A chart gets its product a moment after it is stored.
  const newest = [artifacts[0]?.id, artifacts[0]?.details.product];
  const charts = await caches.charts.recall([key, path, newest], () => chartsOf(services, key, path));
  const offers = await versionsToOffer(database, project);
  return {
    project,
    offers,
    components,
    pending,
    channels,
    attention,
    unshipped,
    versions,
    pace,
    runs,
    builds,
    artifacts,
    packages,
    charts,
  };
}

async function findUnshipped(sql: Sql, project: Project): Promise<Shipment | undefined> {
  const channel = finalChannel(channelsOf(project));
  const [held, newest] = [versionInChannel(project, channel), versionInChannel(project, FIRST_CHANNEL)];
  const isWaiting = newest !== undefined && (held === undefined || isLower(held, newest));
  return isWaiting && !isUndecided(project) ? shipmentTo(sql, project, channel, newest) : undefined;
}

async function paceOf(sql: Sql, project: Project): Promise<Pace> {
  const now = new Date();
  const releases = await releasesSince(sql, project, new Date(now.getTime() - WEEKS * WEEK_MS));
  const arrivals = await arrivalsSince(sql, project, finalChannel(channelsOf(project)), releases.at(-1)?.at ?? now);
  return measurePace(releases, arrivals, now, WEEKS);
}
