import { missingFiles } from '../actions/catalog.ts';
import { versionIn } from '../actions/release-files.ts';
import { type Finding, isError } from '../config/findings.ts';
import type { LoadedConfig, ReadFile } from '../config/load.ts';
import { readIfFit } from '../config/read-if-fit.ts';
import type { Config } from '../config/schema.ts';
import { summarizeConfig } from '../config/summary.ts';
import { requestReview } from '../features/channels/queries/reviews.ts';
import { describeErrors, loadOptions, patternErrors } from '../features/projects/config-source.ts';
import type { Services } from '../features/server/services.ts';
import { globOf } from '../release/workloads/subscription.ts';
import type { Sql } from '../store/database.ts';
import { saveRoutes } from '../store/journal/routes.ts';
import { saveSchedules } from '../store/journal/schedules.ts';
import { saveStagingAreas } from '../store/journal/staging.ts';
import { agentOf, type Project, type Routing, saveProblem, saveRouting, saveSummary } from '../store/projects.ts';
import { runsAwaitingConfig, saveRun } from '../store/runs.ts';
import { choresAfterReading } from './chores/index.ts';
import { stepsOnceMended } from './doubts.ts';

const LONGEST_VERSION = 100;

/** What a project's branch holds at one commit. */
export interface Reading {
  tip: string;
  loaded: Exclude<LoadedConfig, { state: 'absent' }>;
  version?: string | undefined;
}

export async function readProject(
  services: Services,
  project: Project | undefined,
  { tip, loaded, read }: Pick<Reading, 'tip' | 'loaded'> & { read: ReadFile },
): Promise<Reading> {
  if (loaded.state === 'broken') return { tip, loaded };
  const file = loaded.config.github.version_file;
  const version = versionIn(file, await readIfFit(read, file));
  // Scripts are looked for only while a run waits for the config, since it may be one of those that it lacks.
  const missing = project?.hasRunsAwaitingConfig
    ? await missingFiles(read, loadOptions(services, project.repository))
    : [];
  return {
    tip,
    loaded: { ...loaded, findings: [...loaded.findings, ...missing] },
    version: version && version.length <= LONGEST_VERSION ? version : undefined,
  };
}

/** Stores what is needed of a config between runs. A broken config leaves the last good one standing. */
export async function storeReading(sql: Sql, project: Project, { tip, loaded, version }: Reading): Promise<void> {
  await saveProblem(sql, project.key, tip, describeErrors(loaded.findings) || null);
  if (loaded.state === 'broken') return;
  await saveSummary(sql, project.key, summarizeConfig(loaded.config), version);
  if (loaded.config.artifact_channels?.some(({ auto_promote }) => auto_promote)) await requestReview(sql, project.key);
  await rewire(sql, project, loaded.config, loaded.bases);
  await resumeMendedRuns(sql, project, loaded.config, loaded.findings);
  await choresAfterReading(sql, project, loaded.config);
}

async function rewire(sql: Sql, project: Project, config: Config, bases: string[]): Promise<void> {
  const patterns = [...config.subscriptions, ...config.staging_areas].map(({ pattern }) =>
    globOf(pattern, agentOf(project)),
  );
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

async function resumeMendedRuns(sql: Sql, project: Project, config: Config, findings: Finding[]): Promise<void> {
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
      steps: await stepsOnceMended(sql, run, config),
    });
  }
}
