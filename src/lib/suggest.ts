import { distance } from 'fastest-levenshtein';

const LONGEST_NAME = 300;

/** The candidate that `name` is most likely a slip for, if any is near enough. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  let best: { candidate: string; edits: number } | undefined;
  for (const candidate of candidates) {
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    const isNear = edits <= Math.max(2, Math.max(name.length, candidate.length) / 2);
    if (isNear && (!best || edits < best.edits)) best = { candidate, edits };
  }
  return best?.candidate;
}

/** A sentence to append to an error, with its leading space, or nothing. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const candidate = nearest(name, candidates);
  return candidate === undefined ? '' : ` Did you mean "${candidate}"?`;
}
