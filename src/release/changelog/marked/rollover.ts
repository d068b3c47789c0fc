import { LastingFault } from '../../../lib/faults.ts';
import { parseVersion, type Version } from '../../versions/version.ts';
import { type Block, marker } from '../blocks.ts';
import { compareTo, divide, isAtMost } from '../division.ts';
import { Draft } from '../draft.ts';
import { headingLevel, releaseHeading, rollupHeader, versionInHeading } from '../headings.ts';
import { lineNumberAt } from '../lines.ts';
import { isUnmarked } from '../listing.ts';
import { readSections, writeSections } from '../sections.ts';
import type { ChangelogEdit, ChangelogSettings, Promotion } from '../types.ts';
import { rescueFromLatest } from './rescue.ts';
import { withoutReverted } from './reverts.ts';

/** Moves the rollup's items up to the promoted version into a new stable release. */
export function rolloverChangelog(text: string, promotion: Promotion, settings: ChangelogSettings): ChangelogEdit {
  const version = promotion.version.trim();
  const promoted = parseVersion(version);
  if (!promoted) return skip(`${JSON.stringify(version)} is not a version.`);

  if (isUnmarked(text, settings)) {
    return skip(`${settings.file} has no markers, so each release has its own section and nothing is rolled over.`);
  }

  const draft = new Draft(text, settings);
  if (compareTo(stableVersion(draft, settings), promoted) === 0) {
    return skip(`${version} is already the stable release in ${settings.file}.`);
  }
  const rollup = draft.open('release_rollup');
  if (!rollup) return skip(`${settings.file} has no release_rollup block.`);
  refuseEnclosedReleases(text, rollup, settings);

  const coversLatest = isAtMost(draft.peek('latest_release')?.argument, promoted);
  const latest = coversLatest ? draft.open('latest_release') : undefined;
  const body = latest ? rescueFromLatest(text, latest, rollup.body, settings) : rollup.body;
  const { moving: taken, remaining } = divide(readSections(body, settings), { promoted, coversLatest }, settings);
  const moving = settings.style.revertedItems === 'dropped' ? withoutReverted(taken, settings) : taken;
  const moved = moving.flatMap(({ entries }) => entries).length;
  const objection =
    taken.every(({ entries }) => entries.length === 0) && objectToEmptyRelease(draft, promoted, settings);
  if (objection) return skip(`${version} ${objection}.`);

  const since = marker('release_rollup', `since=${version}`);
  if (latest) draft.rewrite(latest, marker('latest_release'), []);
  if (latest && remaining.length === 0) {
    draft.rewrite(rollup, settings.style.emptyRollupKeepsSince ? since : marker('release_rollup'), []);
  } else {
    draft.rewrite(rollup, since, [rollupHeader(version, settings), ...writeSections(remaining, settings)]);
  }
  const release = [releaseHeading(version, promotion.date, settings), ...writeSections(moving, settings)];
  writeStable(draft, rollup, release);
  return draft.finish(`Made ${version} the stable release, with ${moved} ${moved === 1 ? 'item' : 'items'}.`);
}

function skip(reason: string): ChangelogEdit {
  return { changed: false, reason };
}

function stableVersion(draft: Draft, settings: ChangelogSettings): string | undefined {
  const heading = draft.peek('latest_stable_release')?.body.find((line) => headingLevel(line) === 2);
  return heading && versionInHeading(heading, settings);
}

/** Laying such a rollup out afresh would pour past releases into the new one. */
function refuseEnclosedReleases(text: string, rollup: Block, settings: ChangelogSettings): void {
  const release = rollup.body.find((line) => versionInHeading(line, settings) !== undefined);
  if (release === undefined) return;
  throw new LastingFault(
    `${settings.file}:${lineNumberAt(text, text.indexOf(release, rollup.start))}: the release_rollup block holds a ` +
      `release heading. Move that release below the blocks, or the closing ${marker('release_rollup')} above it.`,
  );
}

/** Going back to an earlier version is a rollback, which adds nothing to the history. */
function objectToEmptyRelease(draft: Draft, promoted: Version, settings: ChangelogSettings): string | undefined {
  const isPromoted = (line: string): boolean =>
    headingLevel(line) === 2 && compareTo(versionInHeading(line, settings), promoted) === 0;
  if (draft.linesBelowBlocks().some(isPromoted)) return `already has its release in ${settings.file}`;
  const stable = stableVersion(draft, settings);
  const isOlder = compareTo(stable, promoted) === 1;
  if (isOlder && settings.style.olderPromotion === 'skipped') return `is older than the stable release, ${stable}`;
  return undefined;
}

function writeStable(draft: Draft, rollup: Block, release: string[]): void {
  const bare = marker('latest_stable_release');
  const stable = draft.open('latest_stable_release');
  if (stable) {
    draft.rewrite(stable, bare, release);
    draft.addBelow(stable, stable.body);
  } else {
    draft.addBelow(rollup, [bare, ...release, bare]);
    // The new block's old body is empty, which in one style still adds its blank line.
    draft.addBelow(rollup, []);
  }
}
