import { categoryRank, isCategoryHeading, startsWithTitle } from './categories.ts';
import { headingLevel } from './headings.ts';
import { isBullet } from './items.ts';
import { isBlank, trimBlankLines } from './lines.ts';
import type { ChangelogSettings } from './types.ts';

/** The lines that move as one: an item with whatever is written under it, or a paragraph. */
export type Entry = string[];

export interface Section {
  /** Empty for what stands above the first heading. */
  heading: string;
  entries: Entry[];
}

/** A block's body, less its title line, by heading in the order of a release. A repeated heading makes one section. */
export function readSections(body: string[], settings: ChangelogSettings): Section[] {
  let current: string[] = [];
  const linesByHeading = new Map([['', current]]);
  for (const line of startsWithTitle(body, settings) ? body.slice(1) : body) {
    if (headingLevel(line) > 0 || isCategoryHeading(line, settings)) {
      current = linesByHeading.get(line.trimEnd()) ?? [];
      linesByHeading.set(line.trimEnd(), current);
    } else {
      current.push(line);
    }
  }
  const rank = ({ heading }: Section): number => (heading === '' ? -1 : categoryRank(heading, settings));
  return [...linesByHeading]
    .map(([heading, lines]) => ({ heading, entries: readEntries(lines) }))
    .sort((a, b) => rank(a) - rank(b));
}

function readEntries(lines: string[]): Entry[] {
  const entries: Entry[] = [];
  for (const line of trimBlankLines(lines)) {
    const entry = entries.at(-1);
    if (entry && !startsEntry(line, entry)) entry.push(line);
    else entries.push([line]);
  }
  return entries.map(trimBlankLines);
}

function startsEntry(line: string, previous: Entry): boolean {
  return isBullet(line) || (/^\S/.test(line) && isBlank(previous.at(-1) ?? ''));
}

/** Each section as a blank line, its heading and its entries. */
export function writeSections(sections: Section[], settings: ChangelogSettings): string[] {
  return sections.flatMap(({ heading, entries }) => {
    const ordered = settings.style.orderAfterPromotion === 'reversed' ? entries.toReversed() : entries;
    return ['', ...(heading === '' ? [] : [heading]), ...ordered.flatMap(setApart)];
  });
}

/** Without a blank line above it, a paragraph would become part of the item before it. */
function setApart(entry: Entry, index: number): string[] {
  return index === 0 || isBullet(entry[0] ?? '') ? entry : ['', ...entry];
}
