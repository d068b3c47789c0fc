import { mkdir, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { hostEnvironment } from '../../services/scripts/host-environment.ts';
import type { Sandbox } from '../../services/scripts/sandbox.ts';
import type { Variables } from '../definition/types.ts';
import { scriptOf } from './shell.ts';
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
