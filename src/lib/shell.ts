/** One word for a POSIX shell, whatever it holds. */
export function quote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** The same, for a command that people will read: a plain word stays bare. */
export function shellWord(word: string): string {
  return /^[\w./:@=+-]+$/.test(word) ? word : quote(word);
}
