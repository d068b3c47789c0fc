import { error, type Finding } from '../../config/findings.ts';
import { childOf, entriesOf, mapOf, type Tree } from '../../config/tree.ts';
import { LastingFault } from '../../release/faults.ts';
import { PIPELINE_KEYS } from './schema.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const LONGEST = 4 * 1024 * 1024;
const DEEPEST = 20;

const PIECE = /\\\\|\\\$|\$\$|\$\{|\$[A-Za-z_]\w*|[^\\$}]+|./y;
const HEAD = /([A-Za-z_]\w*)(?:(:?[-?])|(?:: *(-?\d+)(?:: *(-?\d+))?)?\})/y;

/** These hold what a pull request's author or a promoter wrote: a title, a description, a branch, a label, a name. */
const FROM_OUTSIDE = /^(?:EXPEDITOR_|BUILDKITE_(?:MESSAGE|BRANCH|BUILD_AUTHOR|BUILD_CREATOR|PULL_REQUEST_LABELS))/;

/** Without any of these, a value is only words to a shell, in quotes of either kind or in none. */
const SPECIAL = /[^\p{L}\p{N}_ ./:@+=,%-]/u;

const COMMAND_KEYS = ['command', 'commands', 'script'];

/** Makes text safe from interpolation. A lone backslash must not come before a `$` in it. */
export function escapeDollars(text: string): string {
  return text.replaceAll('$', () => '$$');
}

/**
 * Interpolates as `buildkite-agent pipeline upload` does: `env` first and in order, then the rest.
 * But what came from outside never becomes part of a shell's script: there it stays a variable, which the job has.
 * With no environment, what depends on one stays as it was written.
 */
export function interpolateTree(root: Tree, environment?: Environment): { tree: Tree; findings: Finding[] } {
  const interpolator = new Interpolator(environment);
  const findings: Finding[] = [];
  const text = (written: string, { at }: Tree, forShell = false): string => {
    try {
      return interpolator.expand(written, forShell);
    } catch (cause) {
      if (!(cause instanceof LastingFault)) throw cause;
      findings.push(error('PIPELINE-003', at, cause.message, 'Write $$ for a $ that is meant for the shell.'));
      return written;
    }
  };
  const visit = (tree: Tree, keys: string[]): Tree => {
    const { value, at } = tree;
    if (typeof value === 'string') return { ...tree, value: text(value, tree, isScript(keys)) };
    if (Array.isArray(value)) return { at, value: value.map((item) => visit(item, keys)) };
    if (!(value instanceof Map)) return tree;
    const entries = [...value].map(([key, child]): [string, Tree] =>
      // The place of a secret is what a reviewer reads, and a `value` is plain text.
      keys.at(-1) === 'expeditor' && key === 'secrets'
        ? [key, child]
        : [text(key, child), visit(child, [...keys, key])],
    );
    return mapOf(at, entries);
  };
  const env = [...(entriesOf(childOf(root, 'env')) ?? [])].map(([key, child]): [string, Tree] => {
    const [name, tree] = [text(key, child), visit(child, ['env'])];
    interpolator.define(name, String(tree.value ?? ''));
    return [name, tree];
  });
  const entries = [...(entriesOf(root) ?? [])].map(([key, child]): [string, Tree] => {
    if (key === 'env' && entriesOf(child)) return [key, mapOf(child.at, env)];
    // Other keys only hold anchors.
    return [key, PIPELINE_KEYS.includes(key) ? visit(child, [key]) : child];
  });
  return { tree: mapOf(root.at, entries), findings };
}

/** Whether the text below these keys is a step's or a service's command. A plugin's `command` meets no shell. */
function isScript(keys: string[]): boolean {
  const [first, second] = keys;
  const isCommand = COMMAND_KEYS.includes(keys.at(-1) ?? '');
  if (first === 'steps') return isCommand && keys.every((key) => key === 'steps' || COMMAND_KEYS.includes(key));
  // A service may be written as nothing but its command.
  return first === 'expeditor' && second === 'services' && (keys.length === 3 || (isCommand && keys.length === 4));
}

class Interpolator {
  private readonly variables: Map<string, string | undefined>;
  private readonly fromOutside: Set<string>;
  private readonly keepsUnset: boolean;
  private text = '';
  private position = 0;
  private written = 0;
  private forShell = false;
  private hasUsedOutside = false;

  constructor(environment: Environment | undefined) {
    this.variables = new Map(Object.entries(environment ?? {}));
    this.fromOutside = new Set([...this.variables.keys()].filter((name) => FROM_OUTSIDE.test(name)));
    this.keepsUnset = !environment;
  }

  /** `value` is what was last expanded, and is from outside if any part of it was. */
  define(name: string, value: string): void {
    this.variables.set(name, value);
    if (this.hasUsedOutside) this.fromOutside.add(name);
  }

  expand(text: string, forShell: boolean): string {
    this.forShell = forShell;
    this.hasUsedOutside = false;
    if (!text.includes('$') || this.written > LONGEST) return text;
    this.text = text;
    this.position = 0;
    return this.pieces(0, true);
  }

  /** Up to the end of the text, or of the braces that it is in. A default that is not used cannot fail. */
  private pieces(depth: number, isUsed: boolean): string {
    let result = '';
    for (let piece = this.match(PIECE)?.[0]; piece; piece = this.match(PIECE)?.[0]) {
      if (piece === '}' && depth > 0) return result;
      if (piece === '$$' || piece === '\\$') result += '$';
      else if (piece === '${') result += this.braces(depth + 1, isUsed);
      else if (/^\$./.test(piece)) result += this.bare(piece.slice(1));
      else result += piece;
    }
    if (depth > 0) throw new LastingFault('A ${ is never closed.');
    return result;
  }

  private bare(name: string): string {
    const value = this.lookUp(name);
    return value === undefined ? this.unset(`$${name}`) : this.asText(name, value);
  }

  private braces(depth: number, isUsed: boolean): string {
    if (depth > DEEPEST) throw new LastingFault('Variables are nested too deeply here.');
    const start = this.position - 2;
    const [, name, operator, offset, length] = this.match(HEAD) ?? [];
    if (!name)
      throw new LastingFault(
        `${/^.{2,40}?(?:\}|$)/m.exec(this.text.slice(start, start + 40))?.[0]} cannot be interpolated.`,
      );
    const value = this.lookUp(name);
    const written = (): string => this.text.slice(start, this.position);
    const unset = (): string => this.unset(written());
    if (!operator)
      return value === undefined ? unset() : this.asText(name, substring(value, offset, length), written());
    const isMissing = value === undefined || (value === '' && operator.startsWith(':'));
    const rest = this.pieces(depth, isUsed && isMissing);
    if (!isMissing) return this.asText(name, value);
    if (operator.endsWith('-')) return rest;
    if (this.keepsUnset || !isUsed) return unset();
    throw new LastingFault(`The variable ${name} is not set${rest ? `: ${rest}` : ''}.`);
  }

  /** The value or, where a shell could take that for code, the `reference` by which the shell finds it as text. */
  private asText(name: string, value: string, reference = `\${${name}}`): string {
    if (!this.fromOutside.has(name)) return value;
    this.hasUsedOutside = true;
    return this.forShell && SPECIAL.test(value) ? reference : value;
  }

  private lookUp(name: string): string | undefined {
    const value = this.variables.get(name);
    const hadRoom = this.written <= LONGEST;
    this.written += value?.length ?? 0;
    if (hadRoom && this.written > LONGEST) throw new LastingFault('The variables add more than 4 MB to the file.');
    return value;
  }

  private unset(written: string): string {
    return this.keepsUnset ? written : '';
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    const match = pattern.exec(this.text);
    if (match) this.position = pattern.lastIndex;
    return match;
  }
}

/** A negative offset or length counts from the end. */
function substring(value: string, offset = '0', length?: string): string {
  const rest = value.slice(Number(offset));
  return length === undefined ? rest : rest.slice(0, Number(length));
}
