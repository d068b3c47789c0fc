import { execFile } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { relative, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { staysInRepository } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Environment } from './interpolation/interpolator.ts';
import type { Checkout } from './types.ts';

export interface ProgramResult {
  /** 127 if there is no such program, as in a shell. */
  status: number;
  stdout: string;
  stderr: string;
}

/** A checkout on disk, and the way to run what it holds. The server's way is its sandbox. */
export interface Workplace {
  /** Absolute, and the same to the programs that are run. */
  directory: string;
  /** Runs a program, without a shell, in that directory. */
  run(program: string, args: string[]): Promise<ProgramResult>;
}

export const NOT_FOUND = 127;

/** One more than any reader takes, so that it can refuse a larger file as such. */
const MOST_READ = 1024 * 1024 + 1;
const MOST_PRINTED = 16 * 1024 * 1024;
const TIME_LIMIT_MS = 10 * 60_000;

/** The current directory, with the rights and the variables of whoever called us. */
export function here(): Workplace {
  const options = { maxBuffer: MOST_PRINTED, timeout: TIME_LIMIT_MS };
  const run: Workplace['run'] = (program, args) =>
    new Promise((done, fail) => {
      const child = execFile(program, args, options, (error, stdout, stderr) => {
        if (error?.code === 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER' || error?.killed) {
          fail(new LastingFault(`${program} was stopped: it may run for 10 minutes, and print 16 MB.`));
        } else done({ status: error?.code === 'ENOENT' ? NOT_FOUND : (child.exitCode ?? 1), stdout, stderr });
      });
      child.stdin?.end();
    });
  return { directory: process.cwd(), run };
}

export function readStart(path: string): Promise<Buffer> {
  return buffer(createReadStream(path, { end: MOST_READ - 1 }));
}

/** It sees only files, and follows no link out of the directory. */
export function checkoutOf(place: Workplace, environment: Environment): Checkout {
  return {
    async read(path) {
      const root = await realpath(place.directory);
      const target = await realpath(resolve(root, path)).catch(() => undefined);
      const isFit = target && staysInRepository(relative(root, target)) && (await stat(target)).isFile();
      return isFit ? readStart(target) : undefined;
    },
    changedPaths: () => changedPaths(place, environment.BUILDKITE_PULL_REQUEST_BASE_BRANCH),
  };
}

/** A release is compared with the tag before it, since its own commit changes little more than the version. */
async function changedPaths({ run }: Workplace, baseBranch: string | undefined): Promise<string[] | undefined> {
  const git = async (...args: string[]): Promise<string | undefined> => {
    const { status, stdout } = await run('git', args);
    return status === 0 ? stdout : undefined;
  };
  const tag = baseBranch ? undefined : (await git('describe', '--tags', '--abbrev=0', 'HEAD^'))?.trim();
  const base = baseBranch ? `refs/remotes/origin/${baseBranch}` : tag && `refs/tags/${tag}`;
  if (!base) return undefined;
  return (await git('diff', '--name-only', '--no-renames', '-z', `${base}...HEAD`, '--'))?.split('\0').filter(Boolean);
}
