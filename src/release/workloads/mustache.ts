import Mustache from 'mustache';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { Fences } from '../changelog/markdown/fences.ts';
import { outsideCode } from '../changelog/title.ts';
import { emphasisChanger } from '../emphasis.ts';
import { defuse } from '../mentions.ts';
import type { Variables } from './template.ts';

/** A code point that Unicode keeps for a program's own use. */
const FLAG = '\ufdd0';

/**
 * Fills a Mustache template whose result goes to GitHub. The template's own `@{{author}}` is a mention, but no value
 * can bring one, or open an HTML comment, whichever kind of tag it is in. `file` names the template in errors.
 */
export function renderTemplate(text: string, variables: Variables, file = 'The template'): string {
  const view = Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, defuse(value)]));
  try {
    // The shared writer would keep every template that it has ever seen.
    return new Mustache.Writer().render(text, Object.assign(Object.create(null), view), undefined, { escape: String });
  } catch (cause) {
    throw new LastingFault(`${file} is not valid Mustache: ${messageOf(cause)}. Correct the tag.`, { cause });
  }
}

/**
 * The same for Markdown, in which a title's `*` and `_` stay as typed. A backslash would show in code, and only the
 * result tells where the template has put the title. So the marks are flagged first, and escaped afterwards.
 */
export function renderMarkdown(text: string, variables: Variables, file?: string): string {
  const { title = '' } = variables;
  const flagged = emphasisChanger(title, (mark) => FLAG + mark)(title);
  if (flagged === title) return renderTemplate(text, variables, file);
  // One of the title's own backslashes would undo ours.
  const whole = flagged.replace(/\\(?=\\*\ufdd0)/g, `${FLAG}\\`);
  const rendered = renderTemplate(text, { ...variables, title: whole }, file);
  const fences = new Fences(rendered);
  return rendered
    .replace(/.+/g, (line, at: number) =>
      at < fences.lastEnd(at) ? line : outsideCode(line, (part) => part.replaceAll(FLAG, '\\')),
    )
    .replaceAll(FLAG, '');
}
