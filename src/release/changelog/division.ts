import { readVersionFile } from '../versions/bump.ts';
import { compareVersions, parseVersion, type Version } from '../versions/version.ts';
import { isCategoryHeading } from './categories.ts';
import { markOf, UNRELEASED, withoutMark } from './items.ts';
import { isBlank } from './lines.ts';
import type { Entry, Section } from './sections.ts';
import type { ChangelogSettings } from './types.ts';

/** Where a promotion cuts the rollup. */
export interface Cut {
  promoted: Version;
  /** Whether the promotion takes in the latest release, and so everything that was merged. */
  coversLatest: boolean;
}

export interface Division {
  moving: Section[];
  remaining: Section[];
}

/** Parts a rollup into what goes into the promoted release and what stays. */
export function divide(sections: Section[], cut: Cut, settings: ChangelogSettings): Division {
  const division: Division = { moving: [], remaining: [] };
  for (const { heading, entries } of sections) {
    const moving = entries.filter((entry) => moves(entry, cut)).map(unmark);
    const remaining = entries.filter((entry) => !moves(entry, cut));
    if (moving.length > 0) division.moving.push({ heading, entries: moving });
    if (remaining.length > 0) division.remaining.push({ heading, entries: remaining });
    // An empty category is left out, but any other heading is somebody's text.
    if (entries.length === 0 && heading !== '' && !isCategoryHeading(heading, settings)) {
      (cut.coversLatest ? division.moving : division.remaining).push({ heading, entries });
    }
  }
  return division;
}

function moves(entry: Entry, { promoted, coversLatest }: Cut): boolean {
  const mark = entry.map(markOf).find(isVersionMark);
  // Nothing says when an unmarked entry came, so it is surely part of the release only if everything is.
  return mark === undefined ? coversLatest : isAtMost(mark, promoted);
}

function unmark(entry: Entry): Entry {
  return entry.flatMap((line) => {
    if (!isVersionMark(markOf(line))) return [line];
    return isBlank(withoutMark(line)) ? [] : [withoutMark(line)];
  });
}

/** Any other comment at the end of a line is a person's note. */
function isVersionMark(mark: string | undefined): boolean {
  return mark === UNRELEASED || parseWritten(mark) !== undefined;
}

/** How a version written in the changelog compares with the promoted one. Undefined if it is not a version. */
export function compareTo(written: string | undefined, promoted: Version): number | undefined {
  const version = parseWritten(written);
  return version && compareVersions(version, promoted);
}

export function isAtMost(written: string | undefined, promoted: Version): boolean {
  return (compareTo(written, promoted) ?? 1) <= 0;
}

function parseWritten(written = ''): Version | undefined {
  return parseVersion(readVersionFile(written));
}
