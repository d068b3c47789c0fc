type Token = '*' | ((character: string) => boolean);

const TOKEN = /\\.|\[[!^]?[^[\]]+\]|./gsu;

/**
 * Matches the whole of `text`, as Ruby's `File.fnmatch` does without flags: `*` spans `:` and `/`, `?` is one
 * character, `[a-z]` is a set and `\` escapes. Only the latest `*` is ever widened, so no pattern can blow up.
 */
export function matchesGlob(pattern: string, text: string): boolean {
  const tokens = (pattern.match(TOKEN) ?? []).map(toToken);
  const characters = [...text];
  let star: { next: number; at: number } | undefined;
  let next = 0;
  let at = 0;
  while (at < characters.length) {
    const token = tokens[next];
    if (token === '*') star = { next: ++next, at };
    else if (token?.(characters[at] ?? '')) [next, at] = [next + 1, at + 1];
    else if (star) [next, at] = [star.next, ++star.at];
    else return false;
  }
  return tokens.slice(next).every((token) => token === '*');
}

function toToken(source: string): Token {
  if (source === '*') return '*';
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
