import type { Block } from './blocks.ts';
import { insertItem, uncategorisedHeading } from './categories.ts';
import { isBullet, withMark } from './items.ts';
import { isBlank, trimBlankLines } from './lines.ts';
import { type Entry, readSections } from './sections.ts';
import type { ChangelogSettings } from './types.ts';

const PULL_REQUEST_LINK = /\]\([^\s()]+\/pull\/\d+\)/g;

/**
 * Adds to a rollup's body what only latest_release holds, before that block is cleared. The block is normally a copy
 * of the rollup's newest items, but not after a note was added by hand, or when the rollup itself is new.
 */
export function rescueFromLatest(text: string, latest: Block, body: string[], settings: ChangelogSettings): string[] {
  const elsewhere = [text.slice(latest.end), text.slice(0, latest.start)];
  const isOnlyHere = (line: string): boolean =>
    !identify(line).every((part) => elsewhere.some((other) => other.includes(part)));
  let rescued = body;
  for (const { heading, entries } of readSections(latest.body, settings)) {
    for (const entry of entries.toReversed()) {
      const lost = trimBlankLines(entry.filter((line) => isBlank(line) || isOnlyHere(line)));
      if (lost.length === 0) continue;
      rescued = insertItem(rescued, heading || uncategorisedHeading(settings), asRollupEntry(lost, latest), settings);
    }
  }
  return rescued;
}

/** What to look for to find a line again. An item is the same item however its title was reworded. */
function identify(line: string): string[] {
  return line.split('\n').map((part) => part.match(PULL_REQUEST_LINK)?.at(-1) ?? part.trim());
}

function asRollupEntry([first = '', ...rest]: Entry, { argument }: Block): Entry {
  const line = first.trimStart();
  if (!isBullet(line)) return ['', line, ...rest];
  return [argument === undefined ? line : withMark(line, argument), ...rest];
}
