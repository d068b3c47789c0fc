import { error, type Finding, type Place } from '../../config/findings.ts';
import { childOf, entriesOf, mapOf, type Tree } from '../../config/tree.ts';
import { LastingFault } from '../../lib/faults.ts';
import { type Environment, Interpolator } from './interpolator.ts';
import { PIPELINE_KEYS } from './schema.ts';

type Rewrite = (written: string, at: Place, forShell?: boolean) => string;

const COMMAND_KEYS = ['command', 'commands', 'script'];

/**
 * Interpolates as `buildkite-agent pipeline upload` does: `env` first and in order, then the rest.
 * But what came from outside never becomes part of a shell's script: there it stays a variable, which the job has.
 * With no environment, what depends on one stays as it was written.
 */
export function interpolateTree(root: Tree, environment?: Environment): { tree: Tree; findings: Finding[] } {
  const interpolator = new Interpolator(environment);
  const findings: Finding[] = [];
  const expand = reporting(findings, (written, forShell) => interpolator.expand(written, forShell));
  const env = defineEnv(root, interpolator, expand);
  return { tree: rewritePipeline(root, expand, env), findings };
}

/**
 * Prepares a file for Buildkite's own upload, which would paste a title into a command. Wherever `interpolateTree` leaves
 * a variable to the shell, this escapes it. All else stays as it was written.
 */
export function guardScripts(root: Tree, environment: Environment, findings: Finding[]): Tree {
  const interpolator = new Interpolator(environment, { isRehearsal: true });
  const expand = reporting(findings, (written) => interpolator.expand(written, false));
  const guard = reporting(findings, (written, forShell) => (forShell ? interpolator.guard(written) : written));
  defineEnv(root, interpolator, expand);
  return rewritePipeline(root, guard, childOf(root, 'env'));
}

function reporting(findings: Finding[], change: (written: string, forShell: boolean) => string): Rewrite {
  return (written, at, forShell = false) => {
    try {
      return change(written, forShell);
    } catch (cause) {
      if (!(cause instanceof LastingFault)) throw cause;
      findings.push(error('PIPELINE-003', at, cause.message, 'Write $$ for a $ that is meant for the shell.'));
      return written;
    }
  };
}

/** The top-level `env`, expanded. Each entry sees those before it. */
function defineEnv(root: Tree, interpolator: Interpolator, expand: Rewrite): Tree | undefined {
  const env = childOf(root, 'env');
  const written = entriesOf(env);
  if (!env || !written) return undefined;
  const entries = [...written].map(([key, child]): [string, Tree] => {
    const [name, tree] = [expand(key, child.at), rewriteTree(child, ['env'], expand)];
    interpolator.define(name, String(tree.value ?? ''));
    return [name, tree];
  });
  return mapOf(env.at, entries);
}

function rewritePipeline(root: Tree, rewrite: Rewrite, env: Tree | undefined): Tree {
  const entries = [...(entriesOf(root) ?? [])].map(([key, child]): [string, Tree] => {
    if (key === 'env' && env) return [key, env];
    // Other keys only hold anchors.
    return [key, PIPELINE_KEYS.includes(key) ? rewriteTree(child, [key], rewrite) : child];
  });
  return mapOf(root.at, entries);
}

function rewriteTree(tree: Tree, keys: string[], rewrite: Rewrite): Tree {
  const { value, at } = tree;
  if (typeof value === 'string') return { ...tree, value: rewrite(value, at, isScript(keys)) };
  if (Array.isArray(value)) return { at, value: value.map((item) => rewriteTree(item, keys, rewrite)) };
  if (!(value instanceof Map)) return tree;
  const entries = [...value].map(([key, child]): [string, Tree] =>
    // The place of a secret is what a reviewer reads, and a `value` is plain text.
    keys.at(-1) === 'expeditor' && key === 'secrets'
      ? [key, child]
      : [rewrite(key, child.at), rewriteTree(child, [...keys, key], rewrite)],
  );
  return mapOf(at, entries);
}

/** Whether the text below these keys is a step's or a service's command. A plugin's `command` meets no shell. */
function isScript(keys: string[]): boolean {
  const [first, second] = keys;
  const isCommand = COMMAND_KEYS.includes(keys.at(-1) ?? '');
  if (first === 'steps') return isCommand && keys.every((key) => key === 'steps' || COMMAND_KEYS.includes(key));
  // A service may be written as nothing but its command.
  return first === 'expeditor' && second === 'services' && (keys.length === 3 || (isCommand && keys.length === 4));
}
