// One rule for every "Did you mean". A wrong suggestion sends people further astray than none, so only a slip gets one.

const LONGEST_NAME = 300;
const SEPARATORS = /[\s_:./-]+/g;

/** From this many letters on, two slips still leave a word recognisable. */
const LONG_WORD = 8;

/** The candidate that `name` is most likely a slip for, if there is one. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const all = [...new Set(candidates)];
  const typed = spellingOf(name);
  const spellings = all.map(spellingOf);
  for (const slips of [0, 1, 2]) {
    const found = all.find(
      (candidate, index) => isWithin(slips, typed, spellings[index] ?? '') && slips <= slipsAllowed(name, candidate),
    );
    if (found !== undefined) return found;
  }
  return completionOf(name, all);
}

/** A sentence to append to an error, with its leading space, or nothing. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const candidate = nearest(name, candidates);
  return candidate === undefined ? '' : ` Did you mean "${candidate}"?`;
}

/** Letter case and what stands between the words are not counted, nor is the change of y to ies. */
function spellingOf(name: string): string {
  return name.toLowerCase().replace(SEPARATORS, '').replace(/ies$/, 'ys');
}

function wordsOf(name: string): string[] {
  return name.toLowerCase().split(SEPARATORS).filter(Boolean);
}

/** A slip is a letter added, dropped or replaced, or two letters swapped. */
function isWithin(slips: number, one: string, other: string): boolean {
  if (one === other) return true;
  if (slips === 0 || Math.abs(one.length - other.length) > slips) return false;
  let same = 0;
  while (one[same] === other[same]) same++;
  const after = (ours: number, theirs: number): boolean =>
    isWithin(slips - 1, one.slice(same + ours), other.slice(same + theirs));
  const isSwap = one[same] === other[same + 1] && one[same + 1] === other[same];
  return after(1, 0) || after(0, 1) || after(1, 1) || (isSwap && after(2, 2));
}

/** Only the words that differ count. Otherwise a long shared prefix would make `publish_npm` close to `publish_gem`. */
function slipsAllowed(name: string, candidate: string): number {
  const [ours, theirs] = [wordsOf(name), wordsOf(candidate)];
  const lettersOnlyIn = (words: string[], others: string[]): number =>
    words.filter((word) => !others.includes(word)).join('').length;
  const [typed, meant] = [lettersOnlyIn(ours, theirs), lettersOnlyIn(theirs, ours)];
  const letters = Math.max(typed, meant);
  if (letters >= LONG_WORD) return 2;
  // With a letter replaced, little or nothing is left of a word of one or two.
  return letters > 2 || (letters === 2 && typed !== meant) ? 1 : 0;
}

/** A name that lacks only its last word, as `agent` for `agent_id`, if nothing else begins that way. */
function completionOf(name: string, candidates: string[]): string | undefined {
  const typed = wordsOf(name);
  const start = name.toLowerCase();
  const [only, ...others] = candidates.filter((candidate) => candidate.toLowerCase().startsWith(start));
  if (only === undefined || others.length > 0 || typed.length === 0) return undefined;
  return wordsOf(only).slice(0, -1).join() === typed.join() ? only : undefined;
}
