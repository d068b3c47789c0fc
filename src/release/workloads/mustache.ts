import Mustache from 'mustache';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import type { Variables } from './template.ts';

/** It shows as nothing, and GitHub sees no mention or comment across it. */
const BREAK = '\u200b';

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
 * Keeps text from mentioning anyone or opening an HTML comment on GitHub. An `@` inside a word, as in an address, is no
 * mention, but `&#64;` can be one.
 */
export function defuse(value: string): string {
  return value.replace(/(?<![a-z0-9])@|&(?=#|commat;)|<(?=!--)/gi, `$&${BREAK}`);
}
