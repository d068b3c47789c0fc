import { LastingFault } from '../../../lib/faults.ts';
import { isPlainWords, outsideIn } from './outside-text.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const LONGEST = 4 * 1024 * 1024;
const DEEPEST = 20;

const PIECE = /\\\\|\\\$|\$\$|\$\{|\$[A-Za-z_]\w*|[^\\$}]+|./y;
const HEAD = /([A-Za-z_]\w*)(?:(:?[-?])|(?:: *(-?\d+)(?:: *(-?\d+))?)?\})/y;

/** Makes text safe from interpolation. A lone backslash must not come before a `$` in it. */
export function escapeDollars(text: string): string {
  return text.replaceAll('$', () => '$$');
}

/** Fills in the variables of one file's texts, by Buildkite's grammar. */
export class Interpolator {
  private readonly variables: Map<string, string | undefined>;
  private readonly isGivenFromOutside: (name: string) => boolean;
  private readonly definedFromOutside = new Set<string>();
  private readonly keepsUnset: boolean;
  private readonly isRehearsal: boolean;
  private text = '';
  private position = 0;
  private written = 0;
  private forShell = false;
  private hasUsedOutside = false;
  private readonly leftToShell = new Set<string>();

  /** With `isRehearsal`, a `${V?why}` does not fail: that is for the upload that follows. */
  constructor(environment: Environment | undefined, { isRehearsal = false } = {}) {
    this.variables = new Map(Object.entries(environment ?? {}));
    this.isGivenFromOutside = outsideIn(this.variables);
    this.keepsUnset = !environment;
    this.isRehearsal = isRehearsal;
  }

  /** `value` is what was last expanded, and is from outside if any part of it was. */
  define(name: string, value: string): void {
    this.variables.set(name, value);
    if (this.hasUsedOutside) this.definedFromOutside.add(name);
  }

  expand(text: string, forShell: boolean): string {
    return this.begin(text, forShell) ? this.pieces(0, true) : text;
  }

  /** What `written` would be as a script, and which variables' texts that leaves to the shell. Mistakes are not its job. */
  rehearse(written: string): { value: string; texts: Set<string> } {
    this.leftToShell.clear();
    try {
      return { value: this.expand(written, true), texts: new Set(this.leftToShell) };
    } catch (cause) {
      if (!(cause instanceof LastingFault)) throw cause;
      return { value: '', texts: new Set() };
    }
  }

  /** A script as it was written, but for each piece that leaves a variable to the shell. That is expanded and escaped. */
  guard(script: string): string {
    if (!this.begin(script, true)) return script;
    const pieces: string[] = [];
    for (let piece = this.match(PIECE); piece; piece = this.match(PIECE)) {
      this.leftToShell.clear();
      const value = this.piece(piece[0], 0, true);
      if (this.leftToShell.size > 0) pieces.push(braced(pieces.pop() ?? '') + escapeDollars(value));
      else pieces.push(script.slice(piece.index, this.position));
    }
    return pieces.join('');
  }

  /** False if there is nothing to do. */
  private begin(text: string, forShell: boolean): boolean {
    this.text = text;
    this.position = 0;
    this.forShell = forShell;
    this.hasUsedOutside = false;
    return text.includes('$') && this.written <= LONGEST;
  }

  /** Up to the end of the text, or of the braces that it is in. A default that is not used cannot fail. */
  private pieces(depth: number, isUsed: boolean): string {
    let result = '';
    for (let piece = this.match(PIECE)?.[0]; piece; piece = this.match(PIECE)?.[0]) {
      if (piece === '}' && depth > 0) return result;
      result += this.piece(piece, depth, isUsed);
    }
    if (depth > 0) throw new LastingFault('A ${ is never closed.');
    return result;
  }

  private piece(piece: string, depth: number, isUsed: boolean): string {
    if (piece === '$$' || piece === '\\$') return '$';
    if (piece === '${') return this.braces(depth + 1, isUsed);
    return /^\$./.test(piece) ? this.bare(piece.slice(1)) : piece;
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
    if (this.keepsUnset || this.isRehearsal || !isUsed) return unset();
    throw new LastingFault(`The variable ${name} is not set${rest ? `: ${rest}` : ''}.`);
  }

  /** The value or, where a shell could take that for code, the `reference` by which the shell finds it as text. */
  private asText(name: string, value: string, reference = `\${${name}}`): string {
    if (!this.isGivenFromOutside(name) && !this.definedFromOutside.has(name)) return value;
    this.hasUsedOutside = true;
    if (!this.forShell || isPlainWords(value)) return value;
    this.leftToShell.add(name);
    return reference;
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

/** Keeps a bare variable's name from running on into what follows it. */
function braced(piece: string): string {
  return /^\$\w+$/.test(piece) ? `\${${piece.slice(1)}}` : piece;
}

/** A negative offset or length counts from the end. */
function substring(value: string, offset = '0', length?: string): string {
  const rest = value.slice(Number(offset));
  return length === undefined ? rest : rest.slice(0, Number(length));
}
