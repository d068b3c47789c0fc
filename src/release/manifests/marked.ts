import type { Value } from './types.ts';

export const MARK = 'x-expeditor-version';

const MARKED = new RegExp(`${MARK}(?!\\w|-\\w)`);

/** Only the usual pre-release names count, so that `-linux.tar.gz` is not taken for part of a version. */
const PRERELEASE = String.raw`[-.]?(?:alpha|beta|rc|preview|pre|dev|next|canary|snapshot)(?![a-z])(?:\.?\d+){0,4}`;
const ANY_VERSION = String.raw`\d+\.\d+\.\d+(?:${PRERELEASE})?`;

/**
 * The version on each marked line. A line may hold other numbers too, so every copy of a `known` version is taken if
 * there is one, and otherwise the first thing that looks like a version.
 */
export function markedVersions(text: string, known: string[] = []): Value[] {
  if (!text.includes(MARK)) return [];
  const literals = known.toSorted((a, b) => b.length - a.length).map((version) => version.replace(/\W/g, '\\$&'));
  const [exact, any] = [standingAlone(literals.join('|') || '(?!)'), standingAlone(ANY_VERSION)];
  return [...text.matchAll(/[^\r\n]+/g)].flatMap(({ 0: line, index: lineStart }) => {
    if (!MARKED.test(line)) return [];
    const copies = [...line.matchAll(exact)];
    const found = copies.length > 0 ? copies : [...line.matchAll(any)].slice(0, 1);
    return found.map(({ 0: version, index }) => ({ text: version, start: lineStart + index }));
  });
}

/** Not as part of a longer version, or of an address such as 10.1.2.3. */
function standingAlone(pattern: string): RegExp {
  return new RegExp(String.raw`(?<!\d\.?)(?:${pattern})(?!\.?\d|${PRERELEASE})`, 'gi');
}
