import type { Change } from '../../changes/change.ts';
import { isPrerelease } from '../../versions/order.ts';
import { type Block, marker } from '../blocks.ts';
import {
  categoryHeading,
  dependenciesCategory,
  insertItems,
  isCategoryHeading,
  startsWithTitle,
} from '../categories.ts';
import { dependencyLines, endingInSource } from '../changeset-items.ts';
import type { Draft } from '../draft.ts';
import type { Item } from '../grouping.ts';
import {
  headingLevel,
  isLinkedHeading,
  releaseHeading,
  rollupHeader,
  UNRELEASED_HEADING,
  versionInHeading,
} from '../headings.ts';
import { absentFrom, listsAnyOf, markedItemReader, notYetIn } from '../item-reader.ts';
import { credit, itemLines, markOf, UNRELEASED, withMark, withoutMark } from '../items.ts';
import { isBlank } from '../lines.ts';
import { withoutItems } from '../removal.ts';
import type { Addition, ChangelogSettings } from '../types.ts';
import { rescueFromLatest } from './rescue.ts';

/** An addition with its new changes in the words that go into the file. */
interface Worded extends Addition {
  items: Item[];
}

/** Edits the latest release, and the rollup if there is one. Undefined if there is nothing to edit. */
export function updateMarked(draft: Draft, addition: Addition, settings: ChangelogSettings): string | undefined {
  const { changes, release } = addition;
  const items = [...dependencyItems(addition, settings), ...itemsFor(changes, settings)];
  if (release !== undefined && isInHistory(draft, release, items, settings)) return undefined;
  const [latest, rollup] = [draft.open('latest_release'), draft.open('release_rollup')];
  const worded = { ...addition, items };
  const adds = release !== undefined || changes.length > 0;
  const replaced = latest && adds && !isStillOpen(latest) && !hasRelease(latest, addition) ? latest : undefined;
  if (latest && (adds || isStillOpen(latest))) updateLatest(draft, latest, worded, settings);
  if (rollup) updateRollup(draft, { rollup, latest, replaced }, worded, settings);
  // In basic mode the block has the only record of the previous release.
  else if (replaced) draft.addBelow(replaced, replaced.body);
  return draft.edited();
}

/** Whether a version has its heading and these items in the history, where no update reaches it. */
function isInHistory(draft: Draft, version: string, items: Item[], settings: ChangelogSettings): boolean {
  if (!items.every(({ isKnownByWords }) => isKnownByWords)) return false;
  const history = [draft.peek('latest_stable_release')?.body ?? [], draft.linesBelowBlocks()].flat();
  return history.some((line) => versionInHeading(line, settings) === version) && notYetIn(history, items).length === 0;
}

function itemsFor(changes: Change[], settings: ChangelogSettings): Item[] {
  return changes.map((change) => {
    const heading = categoryHeading(change, settings);
    if (change.text === undefined) return { heading, lines: itemLines(change, settings) };
    const ending = (link: string): string => link + credit(change, settings);
    const lines = endingInSource(change, { bullet: '-', ending, warns: change.level === 'major' }, settings);
    return { heading, lines, isKnownByWords: true };
  });
}

function dependencyItems({ dependencies }: Addition, settings: ChangelogSettings): Item[] {
  if (dependencies.length === 0) return [];
  const lines = dependencyLines(dependencies, { bullet: '-' });
  return [{ heading: dependenciesCategory(settings), lines, isKnownByWords: true }];
}

/** The prereleases' changes that a block lacks, and then the new ones. */
function itemsToAdd(body: string[], { earlier, items }: Worded, settings: ChangelogSettings): Item[] {
  return notYetIn(body, [...itemsFor(absentFrom(body, earlier, markedItemReader(settings)), settings), ...items]);
}

/** Unreleased changes gather in the block until a version takes them in. */
function isStillOpen(latest: Block): boolean {
  return latest.argument === UNRELEASED && latest.body.length > 0;
}

function hasRelease(latest: Block, { release }: Addition): boolean {
  return release !== undefined && latest.argument === release && latest.body.length > 0;
}

function updateLatest(draft: Draft, latest: Block, worded: Worded, settings: ChangelogSettings): void {
  const start = startOfLatest(latest, worded, settings);
  const body = insertItems(start, itemsToAdd(start, worded, settings), settings);
  if (body.every((line) => isBlank(line) || line.trim() === UNRELEASED_HEADING)) {
    draft.rewrite(latest, marker('latest_release'), []);
  } else if (body !== latest.body) {
    draft.rewrite(latest, marker('latest_release', worded.release ?? UNRELEASED), body);
  }
}

/** What the block holds before any item is added. */
function startOfLatest(latest: Block, addition: Addition, settings: ChangelogSettings): string[] {
  if (hasRelease(latest, addition)) return latest.body;
  const { release, date, withdrawn } = addition;
  const title = release === undefined ? UNRELEASED_HEADING : releaseHeading(release, date, settings);
  if (!isStillOpen(latest)) return [title];
  const body = remove(latest.body, listsAnyOf(withdrawn, markedItemReader(settings)), settings);
  return release === undefined && addition.changes.length === 0 ? body : retitle(body, title);
}

function remove(body: string[], isGone: (line: string) => boolean, settings: ChangelogSettings): string[] {
  // A block's own heading stays, though it may have the level of a category.
  const title = startsWithTitle(body, settings) ? body.slice(0, 1) : [];
  const rest = body.slice(title.length);
  const kept = withoutItems(rest, isGone, (line) => isCategoryHeading(line, settings));
  return kept === rest ? body : [...title, ...kept];
}

function retitle(body: string[], title: string): string[] {
  const index = body.findIndex((line) => line.trim() === UNRELEASED_HEADING);
  if (index !== -1) return body.with(index, title);
  // A heading reworded by hand stays. Where it was deleted, a release still needs one.
  return title === UNRELEASED_HEADING || body.some((line) => headingLevel(line) === 2)
    ? [...body]
    : [title, '', ...body];
}

interface Blocks {
  rollup: Block;
  latest: Block | undefined;
  /** The latest release, if this update clears it. */
  replaced: Block | undefined;
}

function updateRollup(
  draft: Draft,
  { rollup, latest, replaced }: Blocks,
  worded: Worded,
  settings: ChangelogSettings,
): void {
  const start = rollup.body.length > 0 ? rollup : startRollup(draft, rollup, settings);
  const { release, current } = worded;
  const mark = (settings.style.unreleasedMark === 'current-version' ? current : release) ?? UNRELEASED;
  let body = replaced ? rescueFromLatest(draft.markdown.text, replaced, start.body, settings) : start.body;
  body = remove(body, withdrawnFromRollup(latest, worded, settings), settings);
  if (settings.style.unreleasedMark === 'unreleased') body = markUnreleased(body, mark);
  const items = itemsToAdd(body, worded, settings).map(({ heading, lines }) => ({
    heading,
    lines: lines.with(0, withMark(lines[0] ?? '', mark)),
  }));
  body = insertItems(body, items, settings);
  if (body.join('\n') !== start.body.join('\n')) draft.rewrite(rollup, start.opening, body);
}

function withdrawnFromRollup(
  latest: Block | undefined,
  { withdrawn, release }: Addition,
  settings: ChangelogSettings,
): (line: string) => boolean {
  const read = markedItemReader(settings);
  const isWithdrawn = listsAnyOf(withdrawn, read);
  // In one style, an unreleased item has the current version for its mark, and only the other block tells.
  const unreleased = latest && isStillOpen(latest) ? latest.body.filter(isWithdrawn) : [];
  const keys = new Set(unreleased.map((line) => read(line)?.key));
  // A final version does not list the revert of what a prerelease held, so a rollover would find nothing to cancel it.
  const isFinal = release !== undefined && !isPrerelease(release);
  const isPending = (mark = ''): boolean => mark === UNRELEASED || (isFinal && isPrerelease(mark));
  return (line) => isWithdrawn(line) && (isPending(markOf(line)) || keys.has(read(line)?.key));
}

function startRollup(draft: Draft, rollup: Block, settings: ChangelogSettings): Pick<Block, 'opening' | 'body'> {
  const heading = draft.peek('latest_stable_release')?.body.find(isLinkedHeading);
  const stable = heading && versionInHeading(heading, settings);
  const opening = stable && !rollup.argument ? marker('release_rollup', `since=${stable}`) : rollup.opening;
  return { opening, body: [rollupHeader(stable, settings)] };
}

function markUnreleased(body: string[], mark: string): string[] {
  return body.map((line) => (markOf(line) === UNRELEASED ? withMark(withoutMark(line), mark) : line));
}
