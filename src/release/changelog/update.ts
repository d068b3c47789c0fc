import { LastingFault } from '../../lib/faults.ts';
import { counted } from '../../lib/text.ts';
import type { Change } from '../changes/change.ts';
import { Draft } from './draft.ts';
import { isHidden } from './grouping.ts';
import { type ChangeId, except } from './item-reader.ts';
import { SHORT_ID_LENGTH } from './items.ts';
import { findListings, isUnmarked, type Listing } from './listing.ts';
import { updateMarked } from './marked/update.ts';
import type { Addition, ChangelogEdit, ChangelogSettings, ChangelogUpdate } from './types.ts';
import { updateUnmarked } from './unmarked/update.ts';

/** A version need not parse to be recorded, but it has to fit in a comment. */
const RECORDABLE_VERSION = /^[^\s<>]+$/;
const MOST_NAMED = 20;

/** Lists changes under their version, or as unreleased. */
export function updateChangelog(text: string, update: ChangelogUpdate, settings: ChangelogSettings): ChangelogEdit {
  const { earlier = [], withdrawn = [], dependencies = [] } = update;
  const changes = except(update.changes, withdrawn);
  const listings = findListings(text, changes, settings);
  const isDone = (listing: Listing | undefined): boolean =>
    listing !== undefined && (!update.versioned || listing.version !== undefined);
  if (changes.length > 0 && listings.every(isDone) && earlier.length + withdrawn.length + dependencies.length === 0) {
    const listed = changes.map((change, at) => `${nameOf(change)} ${under(listings[at]?.version)}`);
    return { changed: false, reason: `${settings.file} already lists ${someOf(listed)}.` };
  }

  const addition = additionOf({ ...update, changes }, listings, settings);
  const draft = isUnmarked(text, settings) ? undefined : new Draft(text, settings);
  if (draft && !draft.peek('latest_release') && !draft.peek('release_rollup')) {
    return draft.finish(`${settings.file} has no latest_release block.`);
  }
  const edited = draft ? updateMarked(draft, addition, settings) : updateUnmarked(text, addition, settings);
  if (edited === undefined || edited === text) return { changed: false, reason: whyNot(changes, addition, settings) };
  return { changed: true, text: edited, reason: describe(addition) };
}

function additionOf(update: ChangelogUpdate, listings: (Listing | undefined)[], settings: ChangelogSettings): Addition {
  const { version, versioned, previous, date, withdrawn = [] } = update;
  const current = version !== undefined && RECORDABLE_VERSION.test(version) ? version : undefined;
  if (versioned && current !== version) {
    throw new LastingFault(
      `Cannot record the version in ${settings.file}: it is empty, or has spaces or angle brackets. ` +
        'Put a version such as 1.2.3, and nothing else, in the version file.',
    );
  }
  const release = versioned ? current : undefined;
  const isShown = (change: Change): boolean => !isHidden(change, settings);
  const changes = update.changes.filter((change, at) => !listings[at] && isShown(change));
  const pending = update.changes.filter((_, at) => listings[at] && listings[at].version === undefined);
  const earlier = release === undefined ? [] : except(update.earlier ?? [], [...changes, ...withdrawn]).filter(isShown);
  const dependencies = release === undefined ? [] : (update.dependencies ?? []);
  return { changes, pending, earlier, withdrawn, dependencies, release, current, previous, date };
}

function describe({ changes, earlier, release }: Addition): string {
  const again = earlier.length > 0 ? `, with ${counted(earlier.length, 'change')} from its prereleases` : '';
  if (changes.length > 0) return `Listed ${namesOf(changes)} ${under(release)}${again}.`;
  return release === undefined ? 'Removed the unreleased changes that were reverted.' : `Recorded ${release}${again}.`;
}

function whyNot(changes: Change[], { release }: Addition, settings: ChangelogSettings): string {
  if (release !== undefined) return `${settings.file} already has ${release}.`;
  const hidden = changes.filter((change) => isHidden(change, settings));
  return hidden.length > 0
    ? `changelog.hidden leaves out ${someOf(hidden.map(nameOf))}.`
    : 'There is no change to list.';
}

export function numbersOf(changes: ChangeId[]): string {
  return [...new Set(changes.map(nameOf))].join(', ');
}

function nameOf({ number, commit }: ChangeId): string {
  return number === undefined ? commit.slice(0, SHORT_ID_LENGTH) : `#${number}`;
}

function namesOf(changes: Change[]): string {
  const linked = changes.filter(({ text }) => text === undefined).map(nameOf);
  const changesets = changes.length - linked.length;
  return someOf(changesets > 0 ? [counted(changesets, 'changeset'), ...linked] : linked);
}

function someOf(names: string[]): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return names.slice(0, MOST_NAMED).join(', ') + more;
}

function under(version: string | undefined): string {
  return version === undefined ? 'as unreleased' : `under ${version}`;
}
