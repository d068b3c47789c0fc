import type { Logger } from 'pino';
import { readEnvironment, SettingsError } from '../../../config/settings/environment.ts';
import { checkProxySettings, takeProxyFromDotEnv } from '../../../config/settings/proxy-settings.ts';
import { readSettings, type Settings } from '../../../config/settings/settings.ts';
import { withStoredSettings } from '../../../config/settings/stored-settings.ts';
import { messageOf } from '../../../lib/faults.ts';
import { hideProgress, showProgress } from '../../../lib/progress.ts';
import { captureStandardError, createLog } from '../../log.ts';
import type { ServerOptions } from '../../server.ts';
import { untilSignalled } from '../signals.ts';
import { returnMemoryAtRest } from './spare-memory.ts';

/** More than the stages of a stop take together, after the time that the settings give to the work in hand. */
const WIND_UP_MS = 13_000;

export async function serve({ role }: Pick<ServerOptions, 'role'>): Promise<void> {
  const signalled = untilSignalled();
  // Why a server has ended is said whatever LOG_LEVEL is.
  const log = createLog('warn');
  captureStandardError(log);
  try {
    takeProxyFromDotEnv();
    checkProxySettings();
    const environment = readEnvironment();
    const settings = readSettings(withStoredSettings(environment));
    const startLog = createLog(settings.logLevel);
    showProgress('Starting the server', (line) => startLog.info(line));
    // Loaded only now, since a library may warn as it loads.
    const { startServer } = await import('../../server.ts');
    void signalled.then(() => exitAtLatest(settings, log));
    const server = await startServer(settings, { role, environment }).finally(hideProgress);
    // Not in the log, which may be silent, or be sent where others read it.
    if (server.setupLink) console.log(`\nTo set Expeditor up, open this link:\n\n  ${server.setupLink}\n`);
    returnMemoryAtRest();
    await signalled;
    await server.stop();
  } catch (error) {
    log.fatal(messageOf(error));
    process.exit(error instanceof SettingsError ? 2 : 1);
  }
  // Work that was cut off may still be waiting for git or GitHub. It resumes from the journal at the next start.
  process.exit(0);
}

/** For whatever still hangs, such as a start that waits for another's migration. To exit is as safe as to be killed. */
function exitAtLatest({ stopTimeoutMs, stopDelayMs }: Settings, log: Logger): void {
  const exit = (): void => {
    log.fatal('The server has not stopped in time, and exits as it is. Its work resumes at the next start.');
    process.exit(1);
  };
  setTimeout(exit, Math.max(stopTimeoutMs, stopDelayMs) + WIND_UP_MS);
}
