// Text from outside can reach a script indirectly: as a matrix's value, or under another name in a later file.
// This adds the variables by which it stays text on those ways too. It works on the file as written, for every runner.

import { childOf, type Entries, entriesOf, itemsOf, mapOf, type Tree, textOf } from '../../../config/tree.ts';
import { PLACEHOLDER } from '../matrix.ts';
import { escapeDollars, type Interpolator } from './interpolator.ts';
import { hasOutsideName, markerOf } from './outside-text.ts';
import { COMMAND_KEYS, type Rewrite, rewriteTree } from './scripts.ts';

/** `rehearsal` knows the file's `env` already. */
export function carryText(root: Tree, rehearsal: Interpolator): Tree {
  return new Carrier(rehearsal).pipeline(root);
}

class Carrier {
  readonly #rehearsal: Interpolator;
  /** The dimensions that hold text in any step. The file's default executor may use them in every step. */
  readonly #dimensions = new Set<string>();
  readonly #leftToShell = new Set<string>();

  constructor(rehearsal: Interpolator) {
    this.#rehearsal = rehearsal;
  }

  pipeline(root: Tree): Tree {
    changeSteps(childOf(root, 'steps'), (step) => {
      for (const name of this.#dimensionsWithText(step)) this.#dimensions.add(name);
      return step;
    });
    let carried = changed(root, ['steps'], (steps) => changeSteps(steps, (step) => this.#step(step)) ?? steps);
    carried = changed(carried, ['expeditor'], (block) =>
      rewriteTree(block, ['expeditor'], this.#guard(this.#dimensions)),
    );
    carried = changed(carried, ['expeditor', 'defaults', 'buildkite', 'env'], (env) =>
      this.#marked(env, this.#dimensions),
    );
    // What only the uploading job has would be empty in the jobs that it adds.
    const lacking = [...this.#leftToShell].filter((name) => !hasOutsideName(name) && !childOf(root, 'env', name));
    carried = withEnv(
      carried,
      lacking.map((name) => [name, `\${${name}}`]),
    );
    return changed(carried, ['env'], (env) => this.#marked(env, new Set()));
  }

  #step(step: Tree): Tree {
    const own = this.#dimensionsWithText(step);
    const passed = new Set(
      valuesOf(childOf(step, 'matrix')).flatMap(([name]) => (this.#dimensions.has(name) ? [name] : [])),
    );
    let carried = rewriteTree(step, ['steps'], this.#guard(own));
    for (const path of [['env'], ['build', 'env']]) carried = changed(carried, path, (env) => this.#marked(env, own));
    return withEnv(
      carried,
      [...passed].map((name) => [matrixVariable(name), name ? `{{matrix.${name}}}` : '{{matrix}}']),
    );
  }

  #dimensionsWithText(step: Tree): Set<string> {
    const values = valuesOf(childOf(step, 'matrix'));
    return new Set(values.flatMap(([name, value]) => (this.#rehearsal.rehearse(value).texts.size > 0 ? [name] : [])));
  }

  /** In a script, these dimensions' placeholders become variables for the shell. */
  #guard(dimensions: Set<string>): Rewrite {
    const deferred = (script: string): string =>
      script.replace(PLACEHOLDER, (placeholder, name = '') =>
        dimensions.has(name) ? escapeDollars(`\${${matrixVariable(name)}}`) : placeholder,
      );
    return (written, _at, isScript) => {
      if (!isScript) return written;
      const guarded = deferred(written);
      const { value, texts } = this.#rehearsal.rehearse(guarded);
      for (const name of texts) this.#leftToShell.add(name);
      // A variable of the file's may bring a placeholder too.
      return uses(value, dimensions) ? deferred(escapeDollars(value)) : guarded;
    };
  }

  /** The variables, and a marker for each that is given text. */
  #marked(env: Tree, dimensions: Set<string>): Tree {
    const markers = [...(entriesOf(env) ?? [])].flatMap(([name, tree]): [string, string][] => {
      const { value, texts } = this.#rehearsal.rehearse(textOf(tree) ?? '');
      return (texts.size > 0 || uses(value, dimensions)) && !hasOutsideName(name) ? [[markerOf(name), 'true']] : [];
    });
    return withEntries(env, markers);
  }
}

function matrixVariable(dimension: string): string {
  return dimension ? `EXPEDITOR_MATRIX_${dimension}` : 'EXPEDITOR_MATRIX';
}

function uses(text: string, dimensions: Set<string>): boolean {
  return dimensions.size > 0 && [...text.matchAll(PLACEHOLDER)].some(([, name = '']) => dimensions.has(name));
}

/** Every value that a matrix lists, its adjustments' included. */
function valuesOf(matrix: Tree | undefined): [dimension: string, value: string][] {
  const adjusted = itemsOf(childOf(matrix, 'adjustments')).map((each) => childOf(each, 'with'));
  const sources = entriesOf(matrix) ? [childOf(matrix, 'setup'), ...adjusted] : [matrix];
  return sources
    .flatMap((source): [string, Tree | undefined][] => [...(entriesOf(source) ?? [['', source]])])
    .flatMap(([name, values]) => itemsOf(values).map((value): [string, string] => [name, textOf(value) ?? '']));
}

/** Changes each step that is no group. One may be written below the word for its kind. */
function changeSteps(list: Tree | undefined, change: (step: Tree) => Tree): Tree | undefined {
  const changeOne = (step: Tree): Tree => {
    if (childOf(step, 'steps')) return changed(step, ['steps'], (members) => changeSteps(members, change) ?? members);
    const word = [...COMMAND_KEYS, 'trigger'].find((each) => entriesOf(childOf(step, each)));
    return word ? changed(step, [word], change) : change(step);
  };
  return list && Array.isArray(list.value) ? { at: list.at, value: list.value.map(changeOne) } : list;
}

/** A copy in which what is at `path`, if anything is, has been changed. */
function changed(tree: Tree, [key, ...rest]: string[], change: (found: Tree) => Tree): Tree {
  if (key === undefined) return change(tree);
  const child = childOf(tree, key);
  return child ? mapOf(tree.at, [...(tree.value as Entries), [key, changed(child, rest, change)]]) : tree;
}

function withEnv(owner: Tree, variables: [string, string][]): Tree {
  if (variables.length === 0) return owner;
  const env = childOf(owner, 'env');
  const present = env && env.value !== null ? env : mapOf(owner.at, []);
  return mapOf(owner.at, [...(entriesOf(owner) ?? []), ['env', withEntries(present, variables)]]);
}

/** What is not a map is left for the schema to report. */
function withEntries(map: Tree, added: [string, string][]): Tree {
  const entries = entriesOf(map);
  if (!entries || added.length === 0) return map;
  return mapOf(map.at, [...entries, ...added.map(([name, value]): [string, Tree] => [name, { at: map.at, value }])]);
}
