import { findBlock } from './blocks.ts';
import { isCategoryHeading } from './categories.ts';
import { headingLevel, versionInHeading } from './headings.ts';
import { type ChangeId, keysOf, markedItemReader, unmarkedItemReader } from './item-reader.ts';
import { markOf, SHORT_ID_LENGTH, UNRELEASED } from './items.ts';
import { Markdown } from './markdown/markdown.ts';
import { hasMarkers } from './marked/add-markers.ts';
import type { ChangelogSettings } from './types.ts';
import { Outline } from './unmarked/outline.ts';

export interface Listing {
  /** Undefined for an unreleased change. */
  version: string | undefined;
}

type Listings = Map<string, Listing>;

const SHORTEST_KEY = new RegExp(String.raw`#\d+|\b[\da-f]{${SHORT_ID_LENGTH}}`, 'g');

/** Whether a file is kept by its headings alone. */
export function isUnmarked(text: string, { style }: Pick<ChangelogSettings, 'style'>): boolean {
  return style.withoutMarkers === 'kept' && !hasMarkers(text);
}

/** Where each change is first listed. The file is read once, and whatever state its blocks are in, this never throws. */
export function findListings(text: string, changes: ChangeId[], settings: ChangelogSettings): (Listing | undefined)[] {
  if (!namesAnyOf(text, changes)) return changes.map(() => undefined);
  const listings = isUnmarked(text, settings) ? unmarkedListings(text, settings) : markedListings(text, settings);
  return changes.map((change) => listings.get(keysOf(change).find((key) => listings.has(key)) ?? ''));
}

/** Usually a file does not so much as name a new change, and finding that out is quicker than reading its items. */
function namesAnyOf(text: string, changes: ChangeId[]): boolean {
  const names = changes.flatMap((change) => (change.text === undefined ? keysOf(change).slice(-1) : []));
  if (names.length <= 1) return names.some((name) => text.includes(name));
  const named = new Set(text.match(SHORTEST_KEY));
  return names.some((name) => named.has(name));
}

function markedListings(text: string, settings: ChangelogSettings): Listings {
  const markdown = new Markdown(text);
  const read = markedItemReader(settings);
  const rollup = findBlock(markdown, 'release_rollup');
  const [start, end] = rollup?.closing ? [rollup.opening.end, rollup.closing.start] : [0, 0];
  const listings: Listings = new Map();
  // No release heading above the rollup says anything about an item in it.
  for (const span of [
    { start: 0, end: start },
    { start, end },
    { start: end, end: text.length },
  ]) {
    let enclosing: string | undefined;
    for (const line of markdown.lines(span)) {
      if (startsRelease(line, settings)) enclosing = versionInHeading(line, settings);
      const key = read(line)?.key;
      if (key === undefined || listings.has(key)) continue;
      const version = markOf(line.trimEnd()) ?? enclosing;
      listings.set(key, { version: version === UNRELEASED ? undefined : version });
    }
  }
  return listings;
}

function startsRelease(line: string, settings: ChangelogSettings): boolean {
  return (
    headingLevel(line) === 2 && (!isCategoryHeading(line, settings) || versionInHeading(line, settings) !== undefined)
  );
}

function unmarkedListings(text: string, settings: ChangelogSettings): Listings {
  const outline = new Outline(text, settings);
  const read = unmarkedItemReader(settings);
  const listings: Listings = new Map();
  for (const part of outline.parts) {
    for (const line of outline.bodyOf(part)) {
      const key = read(line)?.key;
      if (key !== undefined && !listings.has(key)) listings.set(key, { version: part.version });
    }
  }
  return listings;
}
