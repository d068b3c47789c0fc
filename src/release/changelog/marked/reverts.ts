import { groupBy } from '../../../lib/group-by.ts';
import { markedItemReader } from '../item-reader.ts';
import type { Entry, Section } from '../sections.ts';
import { withBareMarks } from '../title.ts';
import type { ChangelogSettings } from '../types.ts';

interface Listed {
  entry: Entry;
  title: string;
  number: number | undefined;
}

/** Git quotes the subject, which for a squash ends in the pull request's number. */
const REVERT = /^Revert "(?<title>.*?)(?: \(#(?<number>\d+)\))?"$/;

/** A release's sections, less each change that the same release reverts, and less that revert. */
export function withoutReverted(sections: Section[], settings: ChangelogSettings): Section[] {
  const read = markedItemReader(settings);
  const items = sections
    .flatMap(({ entries }) => entries)
    .flatMap((entry): Listed[] => {
      const item = read(entry[0] ?? '');
      return item
        ? [
            {
              entry,
              title: withBareMarks(item.title),
              number: item.key.startsWith('#') ? Number(item.key.slice(1)) : undefined,
            },
          ]
        : [];
    });
  const cancelled = cancelledAmong(items);
  return sections.flatMap(({ heading, entries }) => {
    const kept = entries.filter((entry) => !cancelled.has(entry));
    return kept.length === 0 && entries.length > 0 ? [] : [{ heading, entries: kept }];
  });
}

function cancelledAmong(items: Listed[]): Set<Entry> {
  const cancelled = new Set<Entry>();
  const byTitle = groupBy(items, ({ title }) => title);
  // The revert of a revert has the longer title. It goes first, so that the change which it brought back stays.
  const reverts = items.filter(({ title }) => REVERT.test(title)).sort((a, b) => b.title.length - a.title.length);
  for (const revert of reverts) {
    if (cancelled.has(revert.entry)) continue;
    const { title = '', number } = REVERT.exec(revert.title)?.groups ?? {};
    const target = byTitle.get(title)?.find((item) => !cancelled.has(item.entry) && mayRevert(revert, item, number));
    if (target) cancelled.add(target.entry).add(revert.entry);
  }
  return cancelled;
}

/** Titles repeat. A pull request that was opened after the revert is not the one that it undid. */
function mayRevert(revert: Listed, { number }: Listed, quotedNumber: string | undefined): boolean {
  if (quotedNumber !== undefined) return number === Number(quotedNumber);
  return number === undefined || revert.number === undefined || number < revert.number;
}
