import { missingFiles } from '../actions/catalog.ts';
import { hasComponents, releaseSettings } from '../config/components.ts';
import { diagnose, whatStopsReleases } from '../config/diagnosis.ts';
import { type Finding, isError } from '../config/findings.ts';
import type { LoadedConfig } from '../config/load.ts';
import { readIfFit } from '../config/read-if-fit.ts';
import type { Config } from '../config/schema.ts';
import { summarizeConfig } from '../config/summary.ts';
import { patternsOf } from '../config/via.ts';
import { describeErrors, patternErrors } from '../engine/faults.ts';
import { standingOf } from '../engine/gather/tagged-releases.ts';
import type { Git } from '../engine/ports.ts';
import { requestReview } from '../features/channels/queries/reviews.ts';
import { noteBaseMoved } from '../features/chores/stale-checks.ts';
import { announceStop } from '../features/notifications/stops.ts';
import { loadOptions } from '../features/projects/config-source.ts';
import type { Services } from '../features/server/services.ts';
import type { Source } from '../release/manifests/package.ts';
import { stepsForRetry } from '../release/runs/run.ts';
import { versionIn } from '../release/versions/version-file.ts';
import { globOf } from '../release/workloads/subscription.ts';
import type { StoredComponent } from '../store/components.ts';
import { saveComponents } from '../store/components.ts';
import type { Sql } from '../store/database.ts';
import { forgetMissedMerges } from '../store/journal/missed-merges.ts';
import { saveRoutes } from '../store/journal/routes.ts';
import { saveSchedules } from '../store/journal/schedules.ts';
import { saveStagingAreas } from '../store/journal/staging.ts';
import { saveDiagnosis, saveProblem, saveRouting, saveSummary } from '../store/project-config.ts';
import { agentOf, type Project, type Routing } from '../store/projects.ts';
import { runsAwaitingConfig, saveRun } from '../store/runs.ts';
import { choresAfterConfig } from './chores/index.ts';
import { ifStorable, readComponents } from './component-state.ts';

/** What a project's branch holds at one commit. */
export interface ProjectState {
  tip: string;
  loaded: Exclude<LoadedConfig, { state: 'absent' }>;
  version?: string | undefined;
  /** Absent if those that are stored still stand. */
  components?: StoredComponent[] | undefined;
}

type Reading = Pick<ProjectState, 'tip' | 'loaded'> & Source & { git?: Git; repository?: { fullName: string } };

export async function readProjectState(
  services: Services,
  project: Project | undefined,
  reading: Reading,
): Promise<ProjectState> {
  const { tip, loaded, read } = reading;
  if (loaded.state === 'broken') return { tip, loaded };
  const versions = await (hasComponents(loaded.config) ? componentsAt : versionAt)(project, loaded.config, reading);

  // Scripts are looked for only while a run waits for the config, since it may be one of those that it lacks.
  const missing = project?.hasRunsAwaitingConfig
    ? await missingFiles(read, loadOptions(services, project.repository))
    : [];
  return {
    tip,
    loaded: { ...loaded, findings: [...loaded.findings, ...missing] },
    ...versions,
  };
}

type Versions = Pick<ProjectState, 'version' | 'components'>;

async function versionAt(project: Project | undefined, config: Config, { read, git }: Reading): Promise<Versions> {
  const settings = releaseSettings(config);
  // A scan has no tags to look at, so a version that is only in tags stays as the last run has left it.
  const inTags = async (): Promise<string | undefined> =>
    git ? (await standingOf(git, settings)).last?.version : (project?.version ?? undefined);
  const version =
    settings.versionFrom === 'tags'
      ? await inTags()
      : versionIn(settings.versionFile, await readIfFit(read, settings.versionFile));
  return { version: ifStorable(version), components: project?.componentCount ? [] : undefined };
}

/** A release of 500 components is followed by 500 workloads, so the manifests are read only once for each tip. */
async function componentsAt(project: Project | undefined, config: Config, reading: Reading): Promise<Versions> {
  const { tip, git, repository = project?.repository } = reading;
  const isKnown = project?.tip === tip && project.componentCount > 0 && !project.hasRunsAwaitingConfig;
  return isKnown || !repository ? {} : { components: await readComponents(config, repository, reading, git) };
}

/** Stores what is needed of a config between runs. A broken config leaves the last good one standing. */
export async function storeProjectState(
  sql: Sql,
  services: Services,
  project: Project,
  { tip, loaded, version, components }: ProjectState,
): Promise<void> {
  await saveProblem(sql, project.key, tip, describeErrors(loaded.findings) || null);
  if (tip !== project.tip) await noteBaseMoved(sql, project.repository.id, project.branch);
  await storeDiagnosis(sql, services, project, loaded);
  if (loaded.state === 'broken') return;
  await saveSummary(sql, project.key, summarizeConfig(loaded.config), version);
  if (components) await saveComponents(sql, project.key, components);
  if (loaded.config.artifact_channels?.some(({ auto_promote }) => auto_promote)) await requestReview(sql, project.key);
  await saveRoutingOf(sql, project, loaded.config, loaded.bases);
  await resumeFixedRuns(sql, project, loaded.config, loaded.findings);
  await choresAfterConfig(sql, project, loaded.config);
}

/** An error fails a run, which is reported. A warning that stops releases fails none, so it is announced here. */
async function storeDiagnosis(
  sql: Sql,
  services: Services,
  project: Project,
  loaded: ProjectState['loaded'],
): Promise<void> {
  const diagnosis = diagnose(loaded, agentOf(project));
  if (diagnosis.merges === 'covered' && project.missedMerges > 0) await forgetMissedMerges(sql, project.key);
  const replaced = await saveDiagnosis(sql, project.key, diagnosis);
  const [reason] = whatStopsReleases(diagnosis);
  if (loaded.state === 'loaded' && reason && replaced && whatStopsReleases(replaced.former).length === 0)
    await announceStop(sql, services, project, { channels: loaded.config.slack.notify_channel, reason });
}

async function saveRoutingOf(sql: Sql, project: Project, config: Config, bases: string[]): Promise<void> {
  const patterns = patternsOf(config, agentOf(project)).map((pattern) => globOf(pattern, agentOf(project)));
  const routing: Routing = {
    patterns: [...new Set(patterns)],
    schedules: config.schedules,
    areas: config.staging_areas,
    bases,
  };
  if (!(await saveRouting(sql, project.key, routing))) return;
  await saveRoutes(sql, project.key, routing.patterns);
  await saveSchedules(sql, project.key, routing.schedules);
  await saveStagingAreas(sql, project.key, routing.areas);
}

async function resumeFixedRuns(sql: Sql, project: Project, config: Config, findings: Finding[]): Promise<void> {
  for (const run of await runsAwaitingConfig(sql, project.key)) {
    const errors =
      run.subscription === null
        ? patternErrors(config, findings)
        : findings.filter(({ subscription }) => subscription === run.subscription);
    if (errors.some(isError)) continue;
    await saveRun(sql, {
      ...run,
      state: 'queued',
      awaitsConfig: false,
      steps: stepsForRetry(run.steps, run.committed),
    });
  }
}
