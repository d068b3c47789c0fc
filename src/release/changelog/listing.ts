import { findBlock } from './blocks.ts';
import { isCategoryHeading } from './categories.ts';
import { headingLevel, versionInHeading } from './headings.ts';
import { isItemOf, markOf, UNRELEASED } from './items.ts';
import { holds, lineAt, lineText } from './lines.ts';
import { Markdown } from './markdown.ts';
import type { ChangelogSettings } from './types.ts';

export interface Listing {
  /** Undefined for an unreleased change. */
  version: string | undefined;
}

/** Where a changelog already has the bot's item for a pull request. Never throws, whatever state the blocks are in. */
export function findListing(text: string, pullRequestNumber: number, settings: ChangelogSettings): Listing | undefined {
  const markdown = new Markdown(text);
  const offset = findItem(markdown, pullRequestNumber, settings);
  if (offset === undefined) return undefined;
  const version = markOf(lineText(text, offset).trimEnd()) ?? enclosingVersion(markdown, offset, settings);
  return { version: version === UNRELEASED ? undefined : version };
}

function findItem(markdown: Markdown, number: number, settings: ChangelogSettings): number | undefined {
  const { text } = markdown;
  const link = `[#${number}](`;
  for (let at = text.indexOf(link); at !== -1; at = text.indexOf(link, lineAt(text, at).end)) {
    if (isItemOf(lineText(text, at).trimEnd(), number, settings) && !markdown.isFenced(at)) return at;
  }
  return undefined;
}

/** The version of the release that an unmarked item stands under. */
function enclosingVersion(markdown: Markdown, offset: number, settings: ChangelogSettings): string | undefined {
  const rollup = findBlock(markdown, 'release_rollup');
  const inRollup = rollup?.closing && holds({ start: rollup.opening.end, end: rollup.closing.start }, offset);
  const above = markdown.lines({ start: inRollup ? rollup.opening.end : 0, end: offset });
  const heading = above.findLast(
    (line) => headingLevel(line) === 2 && (!isCategoryHeading(line, settings) || versionInHeading(line, settings)),
  );
  return heading && versionInHeading(heading, settings);
}
