import { error, type Finding, isError, type Place } from '../../config/findings.ts';
import { childOf, entriesOf, mapOf, type Tree } from '../../config/tree.ts';
import { LastingFault } from '../../lib/faults.ts';
import { PIPELINE_KEYS } from '../definition/schema.ts';
import type { Checkout } from '../definition/types.ts';
import { parseAt } from '../definition/values.ts';
import { docker } from './docker.ts';
import type { Generator } from './generator.ts';
import { habitat } from './habitat.ts';
import { omnibus } from './omnibus.ts';

/** By the word before `.yml` in a definition's name. */
const GENERATORS: Record<string, Generator> = { omnibus, habitat, docker };

const NO_CHECKOUT: Checkout = { read: async () => undefined, changedPaths: async () => undefined };

/**
 * Turns a definition of one of these kinds into an ordinary one, which keeps its `env` and `expeditor:` block.
 * Any other file is returned as it is. Returns nothing after adding an error to `findings`.
 */
export async function generate(
  root: Tree,
  checkout: Checkout | undefined,
  findings: Finding[],
): Promise<Tree | undefined> {
  const generator =
    GENERATORS[/\.(omnibus|habitat|docker)\.ya?ml$/.exec(root.at.file)?.[1] ?? ''] ??
    Object.values(GENERATORS).find(({ telltale }) => childOf(root, telltale));
  if (!generator) return root;
  const entries = [...(entriesOf(root) ?? [])];
  const own = entriesOf(root)
    ? mapOf(
        root.at,
        entries.filter(([key]) => !PIPELINE_KEYS.includes(key)),
      )
    : root;
  const options = parseAt(own, generator.schema, 'The definition', findings);
  if (findings.some(isError)) return undefined;
  try {
    const steps = treeOf(await generator.steps(options, checkout ?? NO_CHECKOUT), root.at);
    return mapOf(root.at, [...entries.filter(([key]) => PIPELINE_KEYS.includes(key)), ['steps', steps]]);
  } catch (cause) {
    if (!(cause instanceof LastingFault)) throw cause;
    findings.push(error('PIPELINE-001', root.at, cause.message, 'Correct that file, or name another.'));
    return undefined;
  }
}

function treeOf(data: unknown, at: Place): Tree {
  if (Array.isArray(data)) return { at, value: data.map((item) => treeOf(item, at)) };
  if (typeof data !== 'object' || data === null) return { at, value: String(data) };
  return mapOf(
    at,
    Object.entries(data).map(([key, child]) => [key, treeOf(child, at)]),
  );
}
