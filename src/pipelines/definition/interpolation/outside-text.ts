// Which variables hold what a pull request's author or a promoter wrote: a title, a description, a branch, a name.

const NAMED =
  /^(?:EXPEDITOR_|BUILDKITE_(?:MESSAGE|BRANCH|TAG|BUILD_AUTHOR|BUILD_CREATOR|PULL_REQUEST_|UNBLOCKER|(?:GROUP_)?LABEL))/;

/** Without any of these, a value is only words to a shell, in quotes of either kind or in none. */
const SPECIAL = /[^\p{L}\p{N}_ ./:@+=,%-]/u;

export function isPlainWords(value: string): boolean {
  return !SPECIAL.test(value);
}

export function hasOutsideName(name: string): boolean {
  return NAMED.test(name);
}

/** Set beside a variable, this tells whoever reads a later file that it holds such text under another name. */
export function markerOf(name: string): string {
  return `EXPEDITOR_TEXT_${name}`;
}

/** A test for whether a variable holds such text: by its name, by its marker, or as a copy that a script has made. */
export function outsideIn(variables: ReadonlyMap<string, string | undefined>): (name: string) => boolean {
  // Bare punctuation, such as the `[]` of no labels, is in many a value that was not copied from it.
  const texts = [...variables].flatMap(([name, value = '']) =>
    hasOutsideName(name) && !isPlainWords(value) && /[\p{L}\p{N}]/u.test(value) ? [value.trim()] : [],
  );
  const isCopy = (value = ''): boolean =>
    !isPlainWords(value) && texts.some((text) => value.includes(text) || text.startsWith(value));
  const known = new Set(
    [...variables]
      .filter(([name, value]) => hasOutsideName(name) || variables.has(markerOf(name)) || isCopy(value))
      .map(([name]) => name),
  );
  return (name) => known.has(name);
}
