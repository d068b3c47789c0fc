import type { Block } from '../blocks.ts';
import { insertItems, uncategorisedHeading } from '../categories.ts';
import type { Item } from '../grouping.ts';
import { isBullet, withMark } from '../items.ts';
import { isBlank, trimBlankLines } from '../lines.ts';
import { type Entry, readSections } from '../sections.ts';
import type { ChangelogSettings } from '../types.ts';

const PULL_REQUEST_LINK = /\]\([^\s()]+\/pull\/\d+\)/g;
const COMMIT_LINK = /\]\([^\s()]+\/commit\/[\da-f]{40,64}\)/g;

/**
 * Adds to a rollup's body what only latest_release holds, before that block is cleared. The block is normally a copy
 * of the rollup's newest items, but not after a note was added by hand, or when the rollup itself is new.
 */
export function rescueFromLatest(text: string, latest: Block, body: string[], settings: ChangelogSettings): string[] {
  const elsewhere = [text.slice(latest.end), text.slice(0, latest.start)];
  const isElsewhere = searchIn(elsewhere.join('\n'));
  const items: Item[] = [];
  for (const { heading, entries } of readSections(latest.body, settings)) {
    for (const entry of entries.toReversed()) {
      const lost = trimBlankLines(entry.filter((line) => isBlank(line) || !line.split('\n').every(isElsewhere)));
      if (lost.length > 0)
        items.push({ heading: heading || uncategorisedHeading(settings), lines: asRollupEntry(lost, latest) });
    }
  }
  return insertItems(body, items, settings);
}

/** A test for whether a text has a line. An item is the same item however its title was reworded. */
function searchIn(text: string): (line: string) => boolean {
  // To search the text for each item of a large release would take seconds.
  const links = new Set([...(text.match(PULL_REQUEST_LINK) ?? []), ...(text.match(COMMIT_LINK) ?? [])]);
  return (line) => {
    const link = line.match(PULL_REQUEST_LINK)?.at(-1) ?? line.match(COMMIT_LINK)?.at(-1);
    return link === undefined ? text.includes(line.trim()) : links.has(link);
  };
}

function asRollupEntry([first = '', ...rest]: Entry, { argument }: Block): Entry {
  const line = first.trimStart();
  if (!isBullet(line)) return ['', line, ...rest];
  return [argument === undefined ? line : withMark(line, argument), ...rest];
}
