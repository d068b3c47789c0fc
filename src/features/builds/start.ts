import { LastingFault } from '../../lib/faults.ts';
import type { Build } from '../../release/builds/build.ts';
import type { Services } from '../server/services.ts';
import { discardBuild, getBuild, lockBuild } from './queries/builds.ts';
import type { Launch } from './runner.ts';
import { runnerNamed } from './runners.ts';
import { recordBuildUpdate, scheduleNextPoll } from './updates.ts';

/** Hands a stored build to its runner, unless that has it already. Safe to repeat. */
export async function startBuild(services: Services, launch: Launch): Promise<Build> {
  const { database } = services;
  const { build } = launch;
  if (build.state !== 'starting') return build;
  // If its run never comes back to it, a poll finds out whether the runner took it.
  await scheduleNextPoll(database, services.settings, build);
  try {
    const update = await runnerNamed(build.runner).start(services, launch);
    return await database.transaction(async (sql) => {
      // A quick build's webhook may have arrived before this reply, and its newer state must not be overwritten.
      if ((await lockBuild(sql, build.id))?.state === 'starting')
        await recordBuildUpdate(sql, services, build.id, update);
      return getBuild(sql, build.id);
    });
  } catch (fault) {
    if (fault instanceof LastingFault) await discardBuild(database, build.id);
    throw fault;
  }
}
