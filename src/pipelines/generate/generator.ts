import { z } from 'zod';
import { repositoryPath } from '../../config/values.ts';
import { escapeDollars } from '../definition/interpolation/interpolator.ts';
import type { Checkout } from '../definition/types.ts';
import { text } from '../definition/values.ts';

/** A step as a person would write it, `expeditor:` block and all. It is interpolated like one. */
export type GeneratedStep = Record<string, unknown> | 'wait';

/** A kind of definition that has no steps of its own. */
export interface Generator<Options = unknown> {
  /** A key that tells this kind when the file's name does not. */
  telltale: string;
  schema: z.ZodType<Options>;
  steps(options: Options, checkout: Checkout): Promise<GeneratedStep[]>;
}

export const name = text.pipe(z.string().regex(/^\w[\w.-]*$/, 'must be made of letters, digits, _, . and -'));

/** A backslash before a `$` could not be kept from interpolation. */
export const path = repositoryPath.refine((each) => !each.includes('\\'), 'must be written with / between its parts');

/** Commands that reach the shell exactly as they are given here. */
export function script(...lines: string[]): string[] {
  return lines.map(escapeDollars);
}

/** Windows agents give a step to cmd.exe. Its values come by variable, so that only our own text is on that line. */
export function powershell(...statements: string[]): string[] {
  const checked = statements.map((statement) => `${statement}; if (-not $?) { exit 1 }`);
  return script(`powershell -NoProfile -ExecutionPolicy Bypass -Command "${checked.join('; ')}"`);
}

/** Buildkite allows few characters in a key. */
export function keyOf(...parts: string[]): string {
  return parts.join('-').replace(/[^\w-]/g, '_');
}
