import { headingLevel } from '../headings.ts';
import { isBlank } from '../lines.ts';
import { Markdown } from '../markdown/markdown.ts';

const FRONT_MATTER = /^(---|\+\+\+)\r?\n.*?\n\1\r?\n/s;
const UNDERLINED = /^([^\s<`~#*+-][^\n]*)\n(={3,}|-{3,})\s*$/;
/** Without one of these, no unit is longer than a line. */
const SPANNING = /```|~~~|<!--|\n(?:===|---|\+\+\+)/;
const DEFINITION = /^ {0,3}\[([^^[\]][^[\]]*)\]:[ \t]*<?([^\s<>]+)>?(?:[ \t]+["'(].*)?\s*$/;

/**
 * A unit is a line, less its newline but with any carriage return. Front matter, a fence, a comment and an underlined
 * heading are one unit each, so nothing in them passes for a heading or an item. The text must end in a newline.
 */
export function readUnits(text: string): { units: string[]; unclosed: string } {
  if (!SPANNING.test(text)) return { units: text.split('\n').slice(0, -1), unclosed: '' };
  // A fence that is never closed runs on into the added lines.
  const markdown = new Markdown(`${text}\n\n`);
  const units: string[] = [];
  for (let at = 0; at < text.length; ) {
    const end = unitEnd(markdown, at, isBlank(units.at(-1) ?? ''));
    if (end > text.length) return { units, unclosed: text.slice(at) };
    units.push(text.slice(at, end - 1));
    at = end;
  }
  return { units, unclosed: '' };
}

function unitEnd(markdown: Markdown, at: number, startsBlock: boolean): number {
  const { text } = markdown;
  const endOfLine = (from: number): number => (from === -1 ? text.length : text.indexOf('\n', from) + 1);
  const frontMatter = at === 0 && FRONT_MATTER.exec(text);
  if (frontMatter) return frontMatter[0].length;
  if (markdown.isFenced(at)) return markdown.fenceEnd(at);
  if (text.startsWith('<!--', at)) return endOfLine(text.indexOf('-->', at));
  const end = endOfLine(at);
  return startsBlock && UNDERLINED.test(text.slice(at, endOfLine(end))) ? endOfLine(end) : end;
}

export interface Heading {
  level: number;
  text: string;
}

export function headingIn(unit: string): Heading | undefined {
  const level = headingLevel(unit);
  if (level > 0) return { level, text: unit.slice(level).trim() };
  if (!unit.includes('\n')) return undefined;
  const [, text, underline] = UNDERLINED.exec(unit) ?? [];
  return text === undefined ? undefined : { level: underline?.startsWith('=') ? 1 : 2, text: text.trim() };
}

/** A link definition, such as `[1.2.0]: https://…`. Labels ignore letter case, so this one is in lower case. */
export function definitionIn(unit: string): { label: string; url: string } | undefined {
  if (!unit.includes(']:')) return undefined;
  const [, label, url] = DEFINITION.exec(unit) ?? [];
  return label === undefined || url === undefined ? undefined : { label: label.toLowerCase(), url };
}
