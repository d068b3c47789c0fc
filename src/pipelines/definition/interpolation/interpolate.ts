import { error, type Finding } from '../../../config/findings.ts';
import { childOf, entriesOf, mapOf, type Tree } from '../../../config/tree.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { PIPELINE_KEYS } from '../schema.ts';
import { carryText } from './carry-text.ts';
import { type Environment, Interpolator } from './interpolator.ts';
import { type Rewrite, rewriteTree } from './scripts.ts';

/**
 * Interpolates as `buildkite-agent pipeline upload` does: `env` first and in order, then the rest.
 * But what came from outside never becomes part of a shell's script: there it stays a variable, which the job has.
 * With no environment, what depends on one stays as it was written.
 */
export function interpolateTree(file: Tree, environment?: Environment): { tree: Tree; findings: Finding[] } {
  const root = environment ? withTextCarried(file, environment) : file;
  const interpolator = new Interpolator(environment);
  const findings: Finding[] = [];
  const expand = reporting(findings, (written, forShell) => interpolator.expand(written, forShell));
  const env = defineEnv(root, interpolator, expand);
  return { tree: rewritePipeline(root, expand, env), findings };
}

/**
 * Prepares a file for Buildkite's own upload, which would paste a title into a command. Wherever `interpolateTree` leaves
 * a variable to the shell, this escapes it. All else stays as it was written, apart from what `carryText` adds.
 */
export function guardScripts(file: Tree, environment: Environment, findings: Finding[]): Tree {
  const root = withTextCarried(file, environment);
  const interpolator = new Interpolator(environment, { isRehearsal: true });
  const expand = reporting(findings, (written) => interpolator.expand(written, false));
  const guard = reporting(findings, (written, forShell) => (forShell ? interpolator.guard(written) : written));
  defineEnv(root, interpolator, expand);
  return rewritePipeline(root, guard, childOf(root, 'env'));
}

function withTextCarried(root: Tree, environment: Environment): Tree {
  const rehearsal = new Interpolator(environment, { isRehearsal: true });
  // The pass that follows reports the mistakes.
  const expand = reporting([], (written) => rehearsal.expand(written, false));
  defineEnv(root, rehearsal, expand);
  return carryText(root, rehearsal);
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
