import { readEnvironment } from '../../config/environment.ts';
import { readSettings } from '../../config/settings.ts';
import { type ServerOptions, startServer } from '../server.ts';
import { untilSignalled } from './signals.ts';

export async function serve({ role }: Pick<ServerOptions, 'role'>): Promise<void> {
  const signalled = untilSignalled();
  const server = await startServer(readSettings(readEnvironment()), { role });
  await signalled;
  await server.stop();
  // Work that was cut off may still be waiting for git or GitHub. It resumes from the journal at the next start.
  process.exit(0);
}
