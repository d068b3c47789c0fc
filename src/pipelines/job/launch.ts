import { mkdir, mkdtemp, realpath, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { hostEnvironment } from '../../services/scripts/host-environment.ts';
import type { Sandbox } from '../../services/scripts/sandbox.ts';
import type { Variables } from '../definition/types.ts';
import type { Job, JobPlace } from './types.ts';

/** A job's temporary directories. */
export interface JobDirectories {
  /** Holds the others. The job cannot write to it. */
  private: string;
  /** The shim and its FIFOs. */
  calls: string;
  home: string;
}

/** How a job's command is started. */
export interface Launch {
  script: string;
  sandbox: Sandbox;
  environment: Variables;
  /** Where the command sees the checkout. */
  mountedAt: string;
  /** For when the command was stopped. */
  cleanUp?(): Promise<void>;
}

export async function withJobDirectories<Result>(
  work: (directories: JobDirectories) => Promise<Result>,
): Promise<Result> {
  const root = await realpath(await mkdtemp(join(tmpdir(), 'expeditor-job-')));
  const directories = { private: root, calls: join(root, 'agent'), home: join(root, 'home') };
  try {
    await Promise.all([mkdir(directories.calls), mkdir(directories.home)]);
    return await work(directories);
  } finally {
    // What a container's root has left there is no reason to fail a job.
    await rm(root, { recursive: true, force: true }).catch(() => undefined);
  }
}

export async function launchOnHost(
  job: Job,
  place: JobPlace,
  { calls, home }: JobDirectories,
  secrets: Variables,
): Promise<Launch> {
  const given: Variables = { HOME: home, ...hostEnvironment(), ...place.environment, ...job.env, ...secrets };
  // A step that sets its own PATH still finds the shim, and whatever the place has put first.
  const PATH = [calls, ...(place.programs ? [place.programs] : []), given.PATH ?? '/usr/bin:/bin'].join(delimiter);
  return {
    script: await scriptOf(job.cell.commands, place.directory),
    sandbox: place.sandbox,
    environment: { ...given, PATH, BUILDKITE_BUILD_CHECKOUT_PATH: place.directory },
    mountedAt: place.directory,
  };
}

/** The commands as one script, which the first failure ends. They share its variables and its directory. */
async function scriptOf(commands: string[], checkout: string): Promise<string> {
  const text = commands.join('\n');
  return `set -e; ${(await namesFile(text.trim(), checkout)) ? runFile(`./${text.trim()}`) : text}\n`;
}

async function namesFile(command: string, checkout: string): Promise<boolean> {
  if (!/^[\w.][\w./@+-]*$/.test(command)) return false;
  return (await stat(join(checkout, command)).catch(() => undefined))?.isFile() ?? false;
}

/** As on Buildkite, a step that only names a file needs no `./`, and the file need not be executable. */
function runFile(path: string): string {
  return `[ ! -x ${path} ] || exec ${path}
read -r first <${path} || true
case $first in '#!'*) exec \${first#??} ${path} ;; *) exec "$BASH" ${path} ;; esac`;
}
