import { emphasisChanger } from './emphasis.ts';

const LINK_OR_MARKUP = /<https?:\/\/[^<>]*>|[&<>]/g;
/** Slack shows no emphasis in code, and an address must stay whole. */
const CODE_OR_ADDRESS = /(```[^`]+```|`[^`\n]+`|https?:\/\/\S+)/;
const SOFT_HYPHEN = '\u00ad';

/** One line or several that others wrote, to be shown as they typed it. */
export function asSlackText(text: string): string {
  return escapeSlack(withoutEmphasis(text));
}

/** Slack has no escape for `*`, `_` and `~`, but ignores them inside a word. Soft hyphens make one, and do not show. */
function withoutEmphasis(text: string): string {
  const parts = text.split(CODE_OR_ADDRESS);
  const isProse = (index: number): boolean => index % 2 === 0;
  const prose = parts.map((part, index) => (isProse(index) ? part : '`')).join('');
  const quiet = emphasisChanger(prose, (mark) => SOFT_HYPHEN + mark + SOFT_HYPHEN);
  return parts.map((part, index) => (isProse(index) ? quiet(part) : part)).join('');
}

/** Keeps text from being read as a link or a mention. */
export function escapeSlack(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** What a person typed, from the form in which Slack hands it on. */
export function unescapeSlack(text: string): string {
  return text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
}

/**
 * Like `escapeSlack`, but a link written as `<https://…|label>` stands, unless one of the `untrusted` texts has it.
 * Nor does their emphasis.
 */
export function escapeAllButLinks(text: string, untrusted: string[]): string {
  const forged = new Set(untrusted.flatMap((words) => words.match(LINK_OR_MARKUP) ?? []));
  const quieted = untrusted.reduce((rest, words) => rest.replaceAll(words, () => withoutEmphasis(words)), text);
  return quieted.replace(LINK_OR_MARKUP, (found) =>
    found.length > 1 && !forged.has(found) ? found : escapeSlack(found),
  );
}
