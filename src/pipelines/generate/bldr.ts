import { posix } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { z } from 'zod';
import { describeIssue, listOf } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';
import type { Checkout } from '../definition/types.ts';
import { path } from './generator.ts';

export interface Plan {
  name: string;
  /** From the root of the repository. */
  directory: string;
  targets: string[];
  /** Globs of all that it is built from. */
  paths: string[];
}

export const DEFAULT_BLDR_FILE = '.bldr.toml';
const DEFAULT_TARGET = 'x86_64-linux';
const WORD = /^\w[\w-]*$/;

const directory = z
  .string()
  .transform((written) => posix.normalize(written).replace(/\/$/, ''))
  .pipe(z.union([z.literal('.'), path], 'must be a path inside the repository'));

const plans = z.record(
  z.string().regex(WORD),
  z.object({
    plan_path: directory.optional(),
    paths: listOf(z.string()).default([]),
    build_targets: listOf(z.string().regex(WORD, 'must be a target such as x86_64-linux')).default([DEFAULT_TARGET]),
  }),
  { error: ({ code }) => (code === 'invalid_key' ? "must be a package's name" : undefined) },
);

/** A repository with no such file has one plan, where `hab pkg build .` finds it. */
export async function readPlans(file: string, checkout: Pick<Checkout, 'read'>): Promise<Plan[]> {
  const bytes = await checkout.read(file);
  if (!bytes && file !== DEFAULT_BLDR_FILE) throw new LastingFault(`${file} is missing.`);
  if (!bytes) return [{ name: 'plan', directory: '.', targets: [DEFAULT_TARGET], paths: ['*'] }];
  const { data, error } = plans.safeParse(parseToml(file, bytes), { error: describeIssue });
  if (!data) throw new LastingFault(`In ${file}, ${error.issues[0]?.path.join('.')} ${error.issues[0]?.message}.`);
  return Object.entries(data).map(([name, { plan_path: directory = '.', paths, build_targets }]) => ({
    name,
    directory,
    targets: [...new Set(build_targets)],
    paths: paths.length === 0 && directory === '.' ? ['*'] : [...paths, ...ownPaths(directory), file],
  }));
}

function ownPaths(directory: string): string[] {
  return directory === '.' ? ['habitat/', 'plan.*'] : [`${directory}/`];
}

function parseToml(file: string, bytes: Uint8Array): unknown {
  try {
    return parse(decodeText(bytes).text);
  } catch (cause) {
    if (!(cause instanceof TomlError)) throw cause;
    throw new LastingFault(`${file}:${cause.line} is not valid TOML.`, { cause });
  }
}
