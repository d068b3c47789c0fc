import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { type Environment, SettingsError } from '../../config/settings/environment.ts';
import { hostEnvironment } from '../../services/scripts/host-environment.ts';

/** 2000-01-01. A commit's time would make each commit rebuild everything. */
const USUAL_EPOCH = 946_684_800;

export interface Toolchain {
  compiler: string;
  /** Whether its make can be told of a jobserver. GNU make can, from 4.2 on. */
  sharesJobs: boolean;
}

export async function findToolchain(): Promise<Toolchain> {
  const [make = '', ...compilers] = await Promise.all(
    ['make', 'cc', 'gcc', 'c++'].map((name) => ask(name, '--version')),
  );
  return { compiler: compilers.join('\n'), sharesJobs: /^GNU Make (4\.([2-9]|\d\d)|[5-9])/.test(make) };
}

export async function gitRevisionOf(directory: string): Promise<string | undefined> {
  return (await ask('git', '-C', directory, 'rev-parse', '--verify', 'HEAD')) || undefined;
}

export function epochOf({ SOURCE_DATE_EPOCH: given }: Environment): number {
  if (!given) return USUAL_EPOCH;
  if (/^\d{1,10}$/.test(given)) return Number(given);
  throw new SettingsError('SOURCE_DATE_EPOCH must be a whole number of seconds since 1970.');
}

/** The first line of a program's answer, which is empty if it has none. */
function ask(program: string, ...args: string[]): Promise<string> {
  return promisify(execFile)(program, args, { env: hostEnvironment() }).then(
    ({ stdout }) => stdout.split('\n', 1)[0] ?? '',
    () => '',
  );
}
