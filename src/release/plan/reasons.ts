import { counted, cut } from '../../lib/text.ts';
import type { Weighed } from '../changes/candidate.ts';
import { quoted, referenceTo, releaseAsIn } from '../changes/candidate.ts';
import type { Reversal } from '../changes/reverts.ts';
import type { Component } from '../component.ts';
import { graduates } from '../versions/lines.ts';
import { tagName } from '../versions/tag.ts';
import type { ComponentState } from './types.ts';
import type { Wish } from './wishes.ts';
import { releaseAsOf } from './wishes.ts';

// The sentences that say why there is a version, or why there is none.

const MOST_NAMED = 5;
const MOST_LINES = 10;

/** Words that follow a version, such as `, because of "feat:" in the title of #2`. */
export function becauseOf(asker: Weighed | undefined, changes: Weighed[], { line, file }: ComponentState): string {
  const current = line?.tags.ahead ?? file.version;
  if (line && current && graduates(current, line.rules)) return ', because the prerelease has reached a stable branch';
  if (!asker?.cause) return '';
  if (asker.file) return `, because ${asker.file} asks for a ${asker.level}`;
  const isPlainWhich = changes.length === 1 && asker.isOwn;
  return `, because of ${asker.cause.replace(/(?=, which)|$/, isPlainWhich ? '' : ` of ${referenceTo(asker)}`)}`;
}

/** What else a reader has to know, to follow how the version came about. */
export function notesOn(
  component: Component,
  state: ComponentState,
  { taken, reversals, outgrown }: { taken: Weighed[]; reversals: Reversal<Weighed>[]; outgrown: Wish | undefined },
): string[] {
  const { file, line, scope } = state;
  const ahead = line?.tags.ahead;
  const others = taken.filter(({ isOwn }) => !isOwn);
  const filtered = taken.filter(({ leftOut }) => leftOut);
  const joined = scope === 'own' ? 'since its tag would hold them anyway' : 'which had not been released';
  return [
    ahead &&
      `It counts from the tag ${tagName(component.tagFormat, ahead)}, since ${file.path} had only ${file.version}.`,
    outgrown && `${outgrown.version} was asked for, but is too low for what has landed since.`,
    scope === 'everything' && taken.length > 0 && `It holds ${counted(taken.length, 'change')}.`,
    scope !== 'everything' && others.length > 0 && `It also releases ${some(others, referenceTo, ', ')}, ${joined}.`,
    filtered.length > 0 && `The filters keep ${some(filtered, referenceTo, ', ')} from choosing the level.`,
    reversals.length > 0 && cancelledOut(reversals),
    ...ignoredReleaseAs(component, state, taken),
  ].filter((note): note is string => Boolean(note));
}

/** `changes` are those that could have asked. */
export function nothingAsks(
  component: Component,
  state: ComponentState,
  changes: Weighed[],
  reversals: Reversal<Weighed>[],
): string {
  const last = state.line?.tags.last;
  const since = last ? ` since ${tagName(component.tagFormat, last)}` : '';
  const why = (change: Weighed): string =>
    `${quoted(change)} makes no version${change.leftOut ? `: ${change.leftOut}` : `, because ${change.cause}.`}`;
  const isOut = changes.every(({ isShipped }) => isShipped) && last !== undefined;
  const outlook = `${changes.length === 1 ? 'It' : 'They'} ${isOut ? 'will be listed' : changes.length === 1 ? 'ships' : 'ship'} with the next release.`;
  return [
    changes.length === 0 &&
      reversals.length === 0 &&
      (component.bump.from === 'changesets' ? 'No changeset names it.' : `Nothing is pending${since}.`),
    changes.length > 1 && `None of the ${changes.length} changes${since} asks for a release.`,
    changes.length > 0 && `${some(changes.toReversed(), why, ' ', (more) => `And ${more} more.`)} ${outlook}`,
    reversals.length > 0 && cancelledOut(reversals),
    ...ignoredReleaseAs(component, state, changes),
  ]
    .filter(Boolean)
    .join(' ');
}

/** A line for each of the first few components. */
export function byComponent(reasons: { component: string; reason: string }[]): string {
  const lines = reasons.slice(0, MOST_LINES).map(({ component, reason }) => `${component}: ${reason}`);
  return [...lines, ...(reasons.length > MOST_LINES ? [`And ${reasons.length - MOST_LINES} more.`] : [])].join('\n');
}

export function alreadyReleased(released: Map<number, string>): string {
  const subject = released.size === 1 ? 'pull request was' : 'pull requests were';
  return `The changelog shows that the ${subject} already released, as ${[...new Set(released.values())].join(', ')}.`;
}

function cancelledOut(reversals: Reversal<Weighed>[]): string {
  const words = ({ revert, undone }: Reversal<Weighed>): string =>
    `${referenceTo(revert)} reverts ${some(undone, referenceTo, ', ')}`;
  return `${some(reversals, words, '; ')}, so they cancel out.`;
}

function ignoredReleaseAs(
  component: Component,
  { line, file, untagged }: ComponentState,
  changes: Weighed[],
): string[] {
  const current = untagged?.previous ?? line?.tags.ahead ?? file.version;
  const newest = changes.findLast(({ description, leftOut }) => !leftOut && releaseAsIn(description));
  if (!newest || releaseAsOf(newest, component, current)) return [];
  const named = cut(releaseAsIn(newest.description) ?? '', 40);
  const ignored = `"Release-As: ${named}" in ${referenceTo(newest)} is ignored`;
  if (component.bump.from !== 'labels')
    return [`${ignored}, since that is not a version${current ? ` above ${current}` : ''}.`];
  const byHand = component.versionFrom === 'file' ? `change ${file.path} in a pull request, or ` : '';
  return [
    `${ignored}, since labels choose the version. To name one, ${byHand}set release.bump_from to titles or commits.`,
  ];
}

function some<Item>(
  items: Item[],
  words: (item: Item) => string,
  separator: string,
  rest = (more: number): string => `and ${more} more`,
): string {
  const named = items.slice(0, MOST_NAMED).map(words).join(separator);
  return items.length > MOST_NAMED ? `${named} ${rest(items.length - MOST_NAMED)}` : named;
}
