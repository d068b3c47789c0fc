import { relative, resolve } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';
import { cellsOf } from '../definition/index.ts';
import type { Pipeline, Step } from '../definition/types.ts';
import type { Invocation } from './agent.ts';
import { openInside, rootFor } from './checkout-files.ts';

const MOST_JOBS = 500;
const MOST_UPLOADS = 100;
const LARGEST_FILE = 2 * 1024 * 1024;

const DEFAULT_FILES = ['buildkite', '.buildkite/pipeline', 'buildkite/pipeline'].flatMap((stem) =>
  ['yml', 'yaml', 'json'].map((ending) => `${stem}.${ending}`),
);

/** The steps that `pipeline upload` is given: in a file, as input, or else in the first default file that exists. */
export async function readUpload(invocation: Invocation): Promise<Pipeline> {
  const { args, options, more, place, output, uploads } = invocation;
  if (args.length > 1) throw new LastingFault('It takes one file. Upload each by a call of its own.');
  if (uploads.length >= MOST_UPLOADS) throw new LastingFault(`A job may upload ${MOST_UPLOADS} times. Join some.`);
  const { input, environment } = more(args[0] ? 'environment' : 'both');
  const { file, text } =
    !args[0] && input.trim()
      ? { file: '(input)', text: input }
      : await readFirst(invocation, args[0] ? args : DEFAULT_FILES);
  const pipeline = await place.readUpload(text, { file, environment, interpolate: !options['no-interpolation'] });
  if (pipeline.services.length > 0) {
    throw new LastingFault(`${file} has services, which start with a build. Declare them in the build's first file.`);
  }
  const jobs = countJobs(pipeline.steps);
  if (jobs > MOST_JOBS) throw new LastingFault(`An upload may have ${MOST_JOBS} jobs, not ${jobs}. Split it up.`);
  if (holds(pipeline, (each) => output.masker.mask(each) !== each)) {
    throw new LastingFault(`${file} would store a secret in its steps. Write $$NAME to leave a variable to the shell.`);
  }
  return pipeline;
}

async function readFirst({ place, directory }: Invocation, paths: string[]): Promise<{ file: string; text: string }> {
  for (const path of paths.map((each) => resolve(directory, each))) {
    const file = relative(place.directory, path);
    const handle = await openInside(await rootFor(place, path), path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
    });
    if (!handle) continue;
    try {
      const stats = await handle.stat();
      if (!stats.isFile() || stats.size > LARGEST_FILE)
        throw new LastingFault(`${file} must be a file of at most 2 MiB.`);
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(stats.size), 0, stats.size, 0);
      return { file, text: decodeText(buffer.subarray(0, bytesRead)).text };
    } finally {
      await handle.close();
    }
  }
  const missing = paths.length === 1 ? paths[0] : '.buildkite/pipeline.yml';
  throw new LastingFault(`There is no ${missing}. Name a file that exists, or give the steps as input.`);
}

function countJobs(steps: Step[]): number {
  const count = (step: Step): number => {
    if (step.kind === 'group') return countJobs(step.steps);
    return step.kind === 'command' ? cellsOf(step).length : 1;
  };
  return steps.reduce((sum, step) => sum + count(step), 0);
}

function holds(value: unknown, isWanted: (text: string) => boolean): boolean {
  if (typeof value === 'string') return isWanted(value);
  if (typeof value !== 'object' || value === null) return false;
  // Keys are interpolated too.
  return Object.entries(value).some(([key, each]) => isWanted(key) || holds(each, isWanted));
}
