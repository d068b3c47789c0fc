import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { SettingsError } from '../../../config/settings/environment.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { during } from '../../../lib/progress.ts';
import { HandRunServices, type ServiceStatus } from '../../../pipelines/supervision/by-hand.ts';
import { readServices } from '../../../pipelines/supervision/read.ts';
import { print, table } from '../print.ts';
import { untilSignalled } from '../signals.ts';

const STATE_ROOT = '.expeditor-services';

type Verb = 'start' | 'status' | 'stop' | 'kill';

export async function services(
  verb: Verb,
  file: string,
  options: { stateDir?: string; json?: boolean },
): Promise<void> {
  const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw new SettingsError(`${file} cannot be read (${code}). Name a pipeline file.`);
  });
  const declared = readServices(file, bytes, process.env);
  if (declared.length === 0) throw new LastingFault(`${file} has no services. Declare them below expeditor.services.`);
  const supervisor = new HandRunServices(declared, resolve(options.stateDir ?? join(STATE_ROOT, basename(file))));
  if (verb === 'start') {
    if (!options.stateDir) await keepFromGit();
    await during('Waiting until each service is ready', () => supervisor.start(interruption()));
  }
  if (verb === 'stop' || verb === 'kill')
    await during('Stopping the services', () => supervisor.end(verb === 'stop' ? 'SIGTERM' : 'SIGKILL'));
  const items = supervisor.status();
  print(options, { items }, formatServices(items));
}

async function keepFromGit(): Promise<void> {
  await mkdir(STATE_ROOT, { recursive: true });
  await writeFile(join(STATE_ROOT, '.gitignore'), '*\n');
}

function interruption(): AbortSignal {
  const controller = new AbortController();
  void untilSignalled().then(() => controller.abort(new Error('Interrupted. What had been started is stopped again.')));
  return controller.signal;
}

function formatServices(items: ServiceStatus[]): string {
  const rows = items.map(({ name, state, pid, log }) => [name, state, String(pid ?? '-'), log]);
  return table([['SERVICE', 'STATE', 'PID', 'LOG'], ...rows]);
}
