import { LastingFault } from './faults.ts';

const STAR = Symbol('*');
const DIRECTORIES = Symbol('**/');

type Token = typeof STAR | typeof DIRECTORIES | ((character: string) => boolean);

const TOKEN = /\\.|\[[!^]?[^[\]]{1,256}\]|\*\*\/|./gsu;

/**
 * Only a glob that is made to be slow can be partly matched in more ways at once: it would have to repeat itself that
 * often with no lone star between. There it matches nothing.
 */
const MOST_WAYS = 256;

const MOST_GLOBS = 256;

/**
 * Matches the whole of `text`, as Ruby's `File.fnmatch` does without flags: `*` spans `:` and `/`, `?` is one
 * character, `[a-z]` is a set and `\` escapes. Beyond that, two stars and a slash may stand for no directory at all.
 */
export function matchesGlob(pattern: string, text: string): boolean {
  return globMatcher(pattern)(text);
}

/** A glob over paths from the repository's root. One that ends in a slash names everything below. */
export function pathMatcher(pattern: string): (path: string) => boolean {
  return globMatcher(pattern.replace(/^\.?\//, '').replace(/\/$/, '/*'));
}

/** Writes `{a,b}` out. */
export function expandBraces(written: string[]): string[] {
  const globs = [...written];
  // `{a}` adds no glob, so the rounds are counted too.
  for (let at = 0, rounds = 0; at < globs.length; rounds++) {
    const [, before, choices, after] = /^(.*?)\{([^{}]*)\}(.*)$/s.exec(globs[at] ?? '') ?? [];
    if (choices === undefined) at++;
    else globs.splice(at, 1, ...choices.split(',').map((choice) => before + choice + after));
    if (globs.length > MOST_GLOBS || rounds > 2 * MOST_GLOBS)
      throw new LastingFault(`There are over ${MOST_GLOBS} globs. Use fewer.`);
  }
  return globs;
}

/** The text that everything which matches must start with. */
export function literalPrefix(pattern: string): string {
  return pattern.split(/[*?[\\]/, 1)[0] ?? '';
}

/** Follows every way of matching at once and never goes back, so the time is linear in the glob and the text. */
function globMatcher(pattern: string): (text: string) => boolean {
  const tokens = tokensOf(pattern);
  return (text) => {
    // Each way is the index of the token that is to match next.
    let ways = enter(tokens, 0);
    for (const character of text) {
      ways = advance(tokens, ways, character);
      if (ways.length === 0 || ways.length > MOST_WAYS) return false;
    }
    return ways.includes(tokens.length);
  };
}

function advance(tokens: Token[], ways: number[], character: string): number[] {
  const next = new Set<number>();
  for (const at of ways) for (const way of follow(tokens, at, character)) next.add(way);
  // Whatever could still match from before a star can match from that star too.
  const all = [...next];
  const lastStar = Math.max(...all.filter((at) => tokens[at] === STAR));
  return all.filter((at) => at >= lastStar);
}

function follow(tokens: Token[], at: number, character: string): number[] {
  const token = tokens[at];
  if (token === STAR) return [at, at + 1];
  if (token === DIRECTORIES) return character === '/' ? [at, at + 1] : [at];
  return token?.(character) ? enter(tokens, at + 1) : [];
}

/** A wildcard may match nothing, so to reach one is to reach the token after it too. */
function enter(tokens: Token[], at: number): number[] {
  return isWildcard(tokens[at]) ? [at, at + 1] : [at];
}

/** Wildcards in a row become the widest of them. */
function tokensOf(pattern: string): Token[] {
  const tokens: Token[] = [];
  for (const token of (pattern.match(TOKEN) ?? []).map(toToken)) {
    if (!isWildcard(token) || !isWildcard(tokens.at(-1))) tokens.push(token);
    else if (token === STAR) tokens[tokens.length - 1] = STAR;
  }
  return tokens;
}

function isWildcard(token: Token | undefined): boolean {
  return token === STAR || token === DIRECTORIES;
}

function toToken(source: string): Token {
  if (source === '*') return STAR;
  if (source === '**/') return DIRECTORIES;
  if (source === '?') return () => true;
  if (source.length > 2 && source.startsWith('[')) return toSet(source.slice(1, -1));
  const literal = source.length > 1 && source.startsWith('\\') ? source.slice(1) : source;
  return (character) => character === literal;
}

function toSet(source: string): Token {
  const negated = /^[!^]./su.test(source);
  const ranges = [...source.slice(negated ? 1 : 0).matchAll(/(.)(?:-(.))?/gsu)];
  return (character) => negated !== ranges.some(([, low = '', high = low]) => low <= character && character <= high);
}
