import { LastingFault, messageOf } from '../lib/faults.ts';
import { RegularExpression } from '../lib/regular-expression.ts';
import { didYouMean } from '../lib/suggest.ts';

export type Value = string | number | boolean | null | Value[];

/** All that a condition may name. */
export interface Scope {
  values: Readonly<Record<string, Value>>;
  functions?: Readonly<Record<string, (argument: string) => Value>>;
}

type Expression = () => Value;

const LONGEST = 10_000;
const DEEPEST = 50;
const LARGEST_GROWTH = 30;

const TOKEN =
  /\s+|\/\/.*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\/(?:\\.|[^/\\\n])+\/[a-z]*|-?\d+|[A-Za-z_][\w.]*|[=!][=~]|&&|\|\||\S/g;

const LITERALS = new Map<string, Value>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** Evaluates Buildkite's `if` language. A mistake is a LastingFault, even in a branch that is not taken. */
export function evaluateCondition(text: string, scope: Scope): boolean {
  const result = parseCondition(text, scope)();
  if (typeof result === 'boolean') return result;
  throw new LastingFault(`The condition gives ${JSON.stringify(result)}, not true or false. Compare it to something.`);
}

/** Checks the grammar and the names, and evaluates nothing until its result is called. */
export function parseCondition(text: string, scope: Scope): Expression {
  if (text.length > LONGEST) throw new LastingFault(`The condition is over ${LONGEST} characters long. Shorten it.`);
  return new Parser(text, scope).whole();
}

function* tokensOf(text: string): Generator<string> {
  for (const [token] of text.matchAll(TOKEN)) {
    if (!/^(?:\s|\/\/)/.test(token)) yield token;
    // The parser stops at what is never closed. To go on would search to the text's end again for each escaped one.
    if (/^["'/]$/.test(token)) return;
  }
}

/** One method for each level of precedence, loosest first. */
class Parser {
  private readonly tokens: string[];
  private readonly scope: Scope;
  private position = 0;
  private depth = 0;

  constructor(text: string, scope: Scope) {
    this.tokens = [...tokensOf(text)];
    this.scope = scope;
  }

  whole(): Expression {
    const expression = this.choice();
    if (this.position < this.tokens.length) throw this.unexpected('an operator such as == or &&');
    return expression;
  }

  private choice(): Expression {
    return this.nested(() => {
      const test = this.either();
      if (!this.takes('?')) return test;
      const yes = this.choice();
      this.expect(':');
      const no = this.choice();
      return () => (isTrue(test) ? yes() : no());
    });
  }

  private either(): Expression {
    const parts = this.separated('||', () => this.both());
    return parts.length === 1 ? parts[0] : () => parts.some(isTrue);
  }

  private both(): Expression {
    const parts = this.separated('&&', () => this.comparison());
    return parts.length === 1 ? parts[0] : () => parts.every(isTrue);
  }

  private comparison(): Expression {
    return this.comparisonOf(this.negation());
  }

  private comparisonOf(left: Expression): Expression {
    const operator = ['==', '!=', '=~', '!~', 'includes'].find((each) => this.takes(each));
    if (!operator) return left;
    const holds = operator.endsWith('~') ? this.pattern() : (operator === 'includes' ? has : is)(this.negation());
    return this.nested(() => this.comparisonOf(() => holds(left()) !== operator.startsWith('!')));
  }

  private negation(): Expression {
    if (!this.takes('!')) return this.operand();
    const operand = this.nested(() => this.negation());
    return () => !isTrue(operand);
  }

  private operand(): Expression {
    if (this.takes('(')) return this.closedBy(')', this.choice());
    if (this.takes('[')) return this.list();
    const token = this.tokens[this.position] ?? '';
    if (!/^(?:\w|["'-].)/s.test(token)) throw this.unexpected('a value');
    this.position++;
    if (this.takes('(')) return this.call(token);
    const value = this.valueOf(token);
    return () => value;
  }

  private valueOf(token: string): Value {
    if (/^["']/.test(token)) return unquote(token);
    if (/^-?\d/.test(token)) return Number(token);
    if (LITERALS.has(token)) return LITERALS.get(token) ?? null;
    return lookUp(this.scope.values, token, 'name');
  }

  private list(): Expression {
    const items = this.takes(']')
      ? []
      : this.closedBy(
          ']',
          this.separated(',', () => this.choice()),
        );
    return () => items.map((item) => item());
  }

  private call(name: string): Expression {
    const callee = lookUp(this.scope.functions ?? {}, name, 'function');
    const argument = this.closedBy(')', this.choice());
    return () => callee(String(argument()));
  }

  private pattern(): (value: Value) => boolean {
    const [, source, flags] = /^\/(.+)\/(i?)$/.exec(this.tokens[this.position] ?? '') ?? [];
    if (!source) throw this.unexpected('a pattern such as /^v\\d/ or /wip/i');
    this.position++;
    const pattern = blamingPattern(source, () => compile(source, flags === 'i'));
    return (value) => value !== null && blamingPattern(source, () => pattern.isFoundIn(String(value)));
  }

  private separated(separator: string, part: () => Expression): [Expression, ...Expression[]] {
    const parts: [Expression, ...Expression[]] = [part()];
    while (this.takes(separator)) parts.push(part());
    return parts;
  }

  private nested(parse: () => Expression): Expression {
    if (++this.depth > DEEPEST) throw new LastingFault('The condition is nested too deeply. Simplify it.');
    const expression = parse();
    this.depth--;
    return expression;
  }

  private closedBy<Inner>(token: string, inner: Inner): Inner {
    this.expect(token);
    return inner;
  }

  private expect(token: string): void {
    if (!this.takes(token)) throw this.unexpected(token);
  }

  private takes(token: string): boolean {
    if (this.tokens[this.position] !== token) return false;
    this.position++;
    return true;
  }

  private unexpected(wanted: string): LastingFault {
    const token = this.tokens[this.position];
    return new LastingFault(`The condition ${token ? `has ${token}` : 'ends'} where it needs ${wanted}.`);
  }
}

/** A condition may hold many patterns, so each must also stay in proportion to its length. */
function compile(source: string, ignoresCase: boolean): RegularExpression {
  const pattern = new RegularExpression(source, { multiline: true, ignoresCase });
  if (pattern.instructions > source.length * LARGEST_GROWTH) throw new Error('its counts are too large');
  return pattern;
}

function blamingPattern<Result>(source: string, use: () => Result): Result {
  try {
    return use();
  } catch (cause) {
    throw new LastingFault(
      `The pattern /${source}/ cannot be read: ${messageOf(cause)}. Write a simpler one, in RE2 syntax.`,
    );
  }
}

function lookUp<Found>(known: Readonly<Record<string, Found>>, name: string, what: string): Found {
  if (Object.hasOwn(known, name)) return known[name] as Found;
  const remedy = didYouMean(name, Object.keys(known)) || (what === 'name' ? ' Text needs quotes.' : '');
  throw new LastingFault(`The condition has the unknown ${what} ${name}.${remedy}`);
}

function unquote(token: string): string {
  const escapes: Record<string, string> = { n: '\n', t: '\t' };
  const escaped = token.startsWith('"') ? /\\(["'\\nt])/g : /\\(['\\])/g;
  return token.slice(1, -1).replace(escaped, (_, character: string) => escapes[character] ?? character);
}

/** Null is what a build has for a fact that does not apply to it, and counts as false. */
function isTrue(expression: Expression): boolean {
  const value = expression() ?? false;
  if (typeof value === 'boolean') return value;
  throw new LastingFault(`The condition has ${JSON.stringify(value)} where it needs true or false. Compare it.`);
}

function is(other: Expression): (value: Value) => boolean {
  return (value) => JSON.stringify(value) === JSON.stringify(other());
}

function has(item: Expression): (list: Value) => boolean {
  return (list) => {
    if (list === null || Array.isArray(list)) return list?.some(is(item)) ?? false;
    throw new LastingFault('The condition needs a list before "includes". Use =~ to search text.');
  };
}
