import { readVersionFile } from '../bump.ts';
import { LastingFault } from '../faults.ts';
import { compareVersions, parseVersion, type Version } from '../version.ts';
import { type Block, marker } from './blocks.ts';
import { isCategoryHeading } from './categories.ts';
import { Draft } from './draft.ts';
import { headingLevel, releaseHeading, rollupHeader, versionInHeading } from './headings.ts';
import { markOf, UNRELEASED, withoutMark } from './items.ts';
import { isBlank, lineNumberAt } from './lines.ts';
import { type Entry, readSections, type Section, writeSections } from './sections.ts';
import type { ChangelogEdit, ChangelogSettings, Promotion } from './types.ts';

interface Division {
  moving: Section[];
  remaining: Section[];
}

/** Moves the rollup's items up to the promoted version into a new stable release. */
export function rolloverChangelog(text: string, promotion: Promotion, settings: ChangelogSettings): ChangelogEdit {
  const version = promotion.version.trim();
  const promoted = parseVersion(version);
  if (!promoted) return skip(`${JSON.stringify(version)} is not a version.`);

  const draft = new Draft(text, settings);
  const stable = stableVersion(draft, settings);
  if (compareTo(stable, promoted) === 0) return skip(`${version} is already the stable release in ${settings.file}.`);
  const rollup = draft.open('release_rollup');
  if (!rollup) return skip(`${settings.file} has no release_rollup block.`);
  refuseEnclosedReleases(draft, rollup, settings);

  const coversLatest = isAtMost(draft.peek('latest_release')?.argument, promoted);
  const { moving, remaining } = divide(readSections(rollup.body, settings), promoted, coversLatest, settings);
  const moved = moving.flatMap(({ entries }) => entries).length;
  if (moved === 0 && hasRelease(draft, rollup, promoted, settings)) {
    return skip(`${settings.file} already has a release ${version}.`);
  }
  if (moved === 0 && settings.style.olderPromotion === 'skipped' && compareTo(stable, promoted) === 1) {
    return skip(`${version} is older than the stable release, ${stable}.`);
  }

  const latest = coversLatest ? draft.open('latest_release') : undefined;
  if (latest) draft.rewrite(latest, marker('latest_release'), []);
  writeRollup(draft, rollup, { version, remaining, coversLatest }, settings);
  const release = [releaseHeading(version, promotion.date, settings), ...writeSections(moving, settings)];
  writeStable(draft, rollup, release, settings);
  return draft.finish(`Made ${version} the stable release, with ${moved} ${moved === 1 ? 'item' : 'items'}.`);
}

function skip(reason: string): ChangelogEdit {
  return { changed: false, reason };
}

/** How a version written in the changelog compares with the promoted one. Undefined if it is not a version. */
function compareTo(written: string | undefined, promoted: Version): number | undefined {
  const version = parseVersion(readVersionFile(written ?? ''));
  return version && compareVersions(version, promoted);
}

function isAtMost(written: string | undefined, promoted: Version): boolean {
  return (compareTo(written, promoted) ?? 1) <= 0;
}

function stableVersion(draft: Draft, settings: ChangelogSettings): string | undefined {
  const heading = draft.peek('latest_stable_release')?.body.find((line) => headingLevel(line) === 2);
  return heading && versionInHeading(heading, settings);
}

function hasRelease({ markdown }: Draft, rollup: Block, promoted: Version, settings: ChangelogSettings): boolean {
  const history = markdown.lines({ start: rollup.end, end: markdown.text.length });
  return history.some(
    (line) => headingLevel(line) === 2 && compareTo(versionInHeading(line, settings), promoted) === 0,
  );
}

/** Laying such a rollup out afresh would pour past releases into the new one. */
function refuseEnclosedReleases(draft: Draft, rollup: Block, settings: ChangelogSettings): void {
  const release = rollup.body.find((line) => versionInHeading(line, settings) !== undefined);
  if (release === undefined) return;
  const { text } = draft.markdown;
  throw new LastingFault(
    `${settings.file}:${lineNumberAt(text, text.indexOf(release, rollup.start))}: the release_rollup block holds a ` +
      `release heading. Move that release below the blocks, or the closing ${marker('release_rollup')} above it.`,
  );
}

function divide(sections: Section[], promoted: Version, coversLatest: boolean, settings: ChangelogSettings): Division {
  const division: Division = { moving: [], remaining: [] };
  for (const { heading, entries } of sections) {
    const moving: Entry[] = [];
    const remaining: Entry[] = [];
    for (const entry of entries) {
      const mark = entry.map(markOf).find(isVersionMark);
      // Nothing says when an unmarked entry came, so it is surely part of the release only if everything is.
      const moves = mark === undefined ? coversLatest : isAtMost(mark, promoted);
      if (moves) moving.push(unmark(entry));
      else remaining.push(entry);
    }
    // An empty category is left out, but any other heading is somebody's text.
    const isLoneHeading = entries.length === 0 && heading !== '' && !isCategoryHeading(heading, settings);
    if (moving.length > 0 || (isLoneHeading && coversLatest)) division.moving.push({ heading, entries: moving });
    if (remaining.length > 0 || (isLoneHeading && !coversLatest))
      division.remaining.push({ heading, entries: remaining });
  }
  return division;
}

function isVersionMark(mark: string | undefined): boolean {
  return mark === UNRELEASED || parseVersion(readVersionFile(mark ?? '')) !== undefined;
}

function unmark(entry: Entry): Entry {
  return entry.flatMap((line) => {
    if (!isVersionMark(markOf(line))) return [line];
    return isBlank(withoutMark(line)) ? [] : [withoutMark(line)];
  });
}

function writeRollup(
  draft: Draft,
  rollup: Block,
  { version, remaining, coversLatest }: { version: string; remaining: Section[]; coversLatest: boolean },
  settings: ChangelogSettings,
): void {
  const since = marker('release_rollup', `since=${version}`);
  if (coversLatest && remaining.length === 0) {
    draft.rewrite(rollup, settings.style.emptyRollupKeepsSince ? since : marker('release_rollup'), []);
  } else {
    draft.rewrite(rollup, since, [rollupHeader(version, settings), ...writeSections(remaining, settings)]);
  }
}

function writeStable(draft: Draft, rollup: Block, release: string[], settings: ChangelogSettings): void {
  const bare = marker('latest_stable_release');
  const stable = draft.open('latest_stable_release');
  if (stable) {
    draft.rewrite(stable, bare, release);
    draft.addBelow(stable, stable.body);
  } else {
    draft.addBelow(rollup, [bare, ...release, bare]);
    if (settings.style.blankLinesBelowBlock === 'growing') draft.addBelow(rollup, []);
  }
}
