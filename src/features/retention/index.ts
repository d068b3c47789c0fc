import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { RetentionSettings } from '../../config/settings/retention-settings.ts';
import { messageOf } from '../../lib/faults.ts';
import { artifactDirectory } from '../builds/local/jobs/build-store.ts';
import type { Services } from '../server/services.ts';
import { pruneClones } from './clones.ts';
import { expiredBuildArtifacts, markArtifactsPruned } from './queries/files.ts';
import { pruneJobLogs, pruneRunLogs } from './queries/logs.ts';
import { hasHadRetentionFor } from './queries/upgrade.ts';
import { pruneOldWorkloads } from './workloads.ts';

export const PRUNE_MS = 6 * 3_600_000;

type RetentionServices = Pick<Services, 'database' | 'log' | 'settings'>;

/** Returns how many it has removed. */
type Pruner = (services: RetentionServices, days: number, stopping: AbortSignal) => Promise<number>;

const PRUNERS: [kind: keyof RetentionSettings, name: string, prune: Pruner][] = [
  ['clones', 'clones', pruneClones],
  ['buildArtifacts', 'artifacts of builds', inBatches(pruneBuildArtifacts)],
  ['workloads', 'workloads', ({ database }, days, stopping) => pruneOldWorkloads(database, days, stopping)],
  ['logs', 'logs of runs', inBatches(({ database }, days) => pruneRunLogs(database, days))],
  ['logs', 'logs of jobs', inBatches(({ database }, days) => pruneJobLogs(database, days))],
];

/** Removes what has outlived its time. It never fails. Every worker does this, since each may have clones of its own. */
export async function prune(services: RetentionServices, stopping: AbortSignal): Promise<void> {
  const { settings, log } = services;
  for (const [kind, name, pruner] of PRUNERS) {
    const days = settings.retention[kind];
    if (days === undefined || stopping.aborted) continue;
    try {
      // A clone is only a cache.
      if (kind !== 'clones' && !(await hasHadRetentionFor(services.database, days))) continue;
      const count = await pruner(services, days, stopping);
      if (count > 0) log.info({ pruned: name, count }, `Retention has removed old ${name}.`);
    } catch (fault) {
      if (!stopping.aborted) log.warn(`Old ${name} could not be removed: ${messageOf(fault)}`);
    }
  }
  log.debug('Retention is done.');
}

function inBatches(pruneBatch: (services: RetentionServices, days: number) => Promise<number>): Pruner {
  return async (services, days, stopping) => {
    let total = 0;
    for (let count = 1; count > 0 && !stopping.aborted; total += count) count = await pruneBatch(services, days);
    return total;
  };
}

/** The files go first, so a crash leaves none that the journal has forgotten. */
async function pruneBuildArtifacts(services: RetentionServices, days: number): Promise<number> {
  const expired = await expiredBuildArtifacts(services.database, days);
  for (const { build, file } of expired)
    await rm(join(artifactDirectory(services.settings, build), file), { force: true });
  // A directory that still holds anything stays.
  for (const build of new Set(expired.map(({ build }) => build)))
    await rmdir(artifactDirectory(services.settings, build)).catch(() => undefined);
  await markArtifactsPruned(
    services.database,
    expired.map(({ id }) => id),
  );
  return expired.length;
}
