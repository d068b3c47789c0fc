import type { Settings } from '../../config/settings/settings.ts';
import { messageOf, PassingFault } from '../../lib/faults.ts';
import type { Build } from '../../release/builds/build.ts';
import { nextPollMs } from '../../release/builds/build-polls.ts';
import type { Services } from '../server/services.ts';
import { claimPoll, discardBuild, schedulePoll } from './queries/builds.ts';
import { runnerNamed } from './runners.ts';
import { reportBuildUpdate } from './updates.ts';

/** Longer than a request to a runner may take. */
const HOLD_MS = 45_000;

/** Asks the runners about the builds that are due, one at a time. This is what makes up for a lost webhook. */
export async function pollBuilds(services: Services, stopping: AbortSignal): Promise<void> {
  const { database, log } = services;
  while (!stopping.aborted) {
    const build = await claimPoll(database, HOLD_MS);
    if (!build) return;
    await poll(services, build).catch((fault: unknown) => {
      const askedMs = fault instanceof PassingFault ? fault.retryAfterMs : undefined;
      log[askedMs ? 'debug' : 'warn']({ build: build.id }, `The build could not be polled: ${messageOf(fault)}`);
      const delayMs = delayFor(services.settings, build);
      return schedulePoll(database, build.id, delayMs && Math.max(delayMs, askedMs ?? 0));
    });
  }
}

async function poll(services: Services, build: Build): Promise<void> {
  const update = await runnerNamed(build.runner).look?.(services, build);
  const delayMs = delayFor(services.settings, build);
  await schedulePoll(services.database, build.id, delayMs);
  if (update) await reportBuildUpdate(services, build.id, update);
  // A build that is still starting when polling ends never reached its runner: its run was cancelled or gave up.
  else if (delayMs === undefined) await discardBuild(services.database, build.id);
}

function delayFor(settings: Settings, build: Build): number | undefined {
  return nextPollMs(build, settings.catchUpMs, new Date());
}
