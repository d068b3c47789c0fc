// Titles, labels and everything in a pull request's config are anyone's to write. In a check they stay text.

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '@': '@&#8203;' };
const LONGEST_TEXT = 1000;

/** For the middle of a line. An underscore within a word means nothing to Markdown, so it is left. */
export function plain(text: string): string {
  return oneLine(text)
    .replace(/[\\`*[\]~|$]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&')
    .replace(/[&<>@]/g, (character) => ENTITIES[character] ?? character);
}

export function code(text: string): string {
  const line = oneLine(text);
  return line.includes('`') ? `<code>${plain(line)}</code>` : `\`${line}\``;
}

/** An indented block, which unlike a fence nothing in the line can close. */
export function codeBlock(line: string): string {
  return `    ${oneLine(line)}`;
}

function oneLine(text: string): string {
  const line = text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
  return line.length > LONGEST_TEXT ? `${line.slice(0, LONGEST_TEXT).toWellFormed()}…` : line;
}
