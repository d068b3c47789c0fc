const STAR = Symbol('*');
const DIRECTORIES = Symbol('**/');

type Token = typeof STAR | typeof DIRECTORIES | ((character: string) => boolean);

const TOKEN = /\\.|\[[!^]?[^[\]]+\]|\*\*\/|./gsu;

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

/** The text that everything which matches must start with. */
export function literalPrefix(pattern: string): string {
  return pattern.split(/[*?[\\]/, 1)[0] ?? '';
}

/** Follows every way of matching at once and never goes back, so the time is linear in the text. */
function globMatcher(pattern: string): (text: string) => boolean {
  const tokens = (pattern.match(TOKEN) ?? []).map(toToken);
  return (text) => {
    const characters = [...text];
    // reached[n]: the tokens so far can match exactly the first n characters.
    let reached = [true, ...characters.map(() => false)];
    for (const token of tokens) {
      const first = reached.indexOf(true);
      if (first < 0) return false;
      reached = reached.map((wasReached, at, before) => {
        if (token === STAR) return at >= first;
        if (token === DIRECTORIES) return wasReached || (at > first && characters[at - 1] === '/');
        return before[at - 1] === true && token(characters[at - 1] ?? '');
      });
    }
    return reached.at(-1) === true;
  };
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
