import { describeFinding, type Finding, inReadingOrder, isError } from '../../config/findings.ts';
import { childOf, mapOf, type Tree } from '../../config/tree.ts';
import { parseYamlFile } from '../../config/yaml-file.ts';
import { LastingFault } from '../../lib/faults.ts';
import { counted } from '../../lib/text.ts';
import { generate } from '../generate/index.ts';
import { type Facts, scopeOf } from './interpolation/facts.ts';
import { interpolateTree } from './interpolation/interpolate.ts';
import type { Environment } from './interpolation/interpolator.ts';
import { normalize } from './normalize.ts';
import { parseDefinition } from './parse.ts';
import type { Definition } from './schema.ts';
import { skipperFor } from './skips.ts';
import type { Checkout, Pipeline } from './types.ts';

export type { Facts } from './interpolation/facts.ts';
export { cellsOf } from './matrix.ts';
export type * from './types.ts';

export interface Origin {
  /** Its name in messages. An ending such as `.omnibus.yml` also tells its kind. */
  file: string;
  /** Without it, a generator finds no other file, and everything counts as changed. */
  checkout?: Checkout | undefined;
}

export interface ReadOptions extends Origin {
  /** All that the file may interpolate. */
  environment: Environment;
  facts?: Facts | undefined;
  /** False for an upload with `--no-interpolation`. */
  interpolate?: boolean | undefined;
}

const MOST_SHOWN = 10;

/**
 * Reads a definition or an upload for one build, or throws a LastingFault with each mistake's file and line.
 * Keys and dependencies span a whole build, so they are left for its runner to check.
 */
export async function readPipeline(text: string | Uint8Array, options: ReadOptions): Promise<Pipeline> {
  const { environment, facts, checkout, interpolate = true } = options;
  const findings: Finding[] = [];
  const tree = await readTree(text, options, findings);
  if (!tree) throw faultOf(findings);
  const interpolated = interpolate ? interpolateTree(tree, environment) : { tree, findings: [] };
  findings.push(...interpolated.findings);
  const definition = parseDefinition(interpolated.tree, findings);
  if (findings.some(isError)) throw faultOf(findings);
  const changedPaths = watchesPaths(definition.steps) ? await checkout?.changedPaths() : undefined;
  const scope = scopeOf({ ...definition.settings.env, ...environment }, facts);
  return normalize(definition, skipperFor(scope, changedPaths));
}

/** The file as a map with `steps`, which are generated if it is that kind. Nothing, if it cannot be read that far. */
export async function readTree(
  text: string | Uint8Array,
  origin: Origin,
  findings: Finding[],
): Promise<Tree | undefined> {
  const { tree, findings: found } = parseYamlFile(
    { file: origin.file },
    typeof text === 'string' ? Buffer.from(text) : text,
  );
  findings.push(...found);
  if (!tree || childOf(tree, 'steps')) return tree;
  return Array.isArray(tree.value) ? mapOf(tree.at, [['steps', tree]]) : generate(tree, origin.checkout, findings);
}

export function faultOf(findings: Finding[]): LastingFault {
  const errors = [...new Set(inReadingOrder(findings.filter(isError)).map(describeFinding))];
  const rest = errors.length > MOST_SHOWN ? [`And ${counted(errors.length - MOST_SHOWN, 'more mistake')}.`] : [];
  return new LastingFault([...errors.slice(0, MOST_SHOWN), ...rest].join('\n'));
}

function watchesPaths(steps: Definition['steps']): boolean {
  return steps.some(({ attributes, members }) => 'if_changed' in attributes || watchesPaths(members));
}
