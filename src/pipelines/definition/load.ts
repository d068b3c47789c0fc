import { resolve } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { exportDefinition } from '../cue/export.ts';
import { type ReadOptions, readPipeline } from './index.ts';
import type { Pipeline } from './types.ts';
import { checkoutOf, NOT_FOUND, type Workplace } from './workplace.ts';

export interface Source {
  /** What messages call it. The lines of what a program printed are not those of its file. */
  file: string;
  text: string | Uint8Array;
}

const SHOWN_OUTPUT = 2000;

type LoadOptions = Pick<ReadOptions, 'environment' | 'facts'>;

/** Reads a repository's definition for one build, whether it is YAML, a script or CUE. */
export async function loadPipeline(file: string, place: Workplace, options: LoadOptions): Promise<Pipeline> {
  const checkout = checkoutOf(place, options.environment);
  const bytes = await checkout.read(file);
  if (!bytes)
    throw new LastingFault(`${file} is not a file of the repository. Add it, or correct the definition's path.`);
  const source = await sourceOf(file, bytes, place);
  return readPipeline(source.text, { ...options, file: source.file, checkout });
}

/** The YAML that a definition stands for. A script or CUE is run, in the way that `place` gives. */
export async function sourceOf(file: string, bytes: Uint8Array, place: Workplace): Promise<Source> {
  const path = resolve(place.directory, file);
  if (file.endsWith('.cue')) return { file: `${file} (as YAML)`, text: await exportDefinition(path, place) };
  const [program, ...args] = interpreterOf(file, bytes);
  if (!program) return { file, text: bytes };
  const { status, stdout, stderr } = await place.run(program, [...args, path]);
  if (status === 0) return { file: `${file} (its output)`, text: stdout };
  const said = stderr.trim().slice(-SHOWN_OUTPUT);
  if (status === NOT_FOUND && !said)
    throw new LastingFault(`${file} needs ${program}. Install it, or change the #! line.`);
  throw new LastingFault(`${file} was to print a pipeline, but exited with status ${status}.${said && `\n${said}`}`);
}

/** We follow the `#!` line ourselves, so that a script needs no executable bit. */
function interpreterOf(file: string, bytes: Uint8Array): string[] {
  const line = /^#![ \t]*(\S.*)/.exec(Buffer.from(bytes.subarray(0, 256)).toString())?.[1];
  return line?.trim().split(/\s+/) ?? (/\.(?:ba)?sh$/.test(file) ? ['bash'] : []);
}
