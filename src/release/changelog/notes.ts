import { LastingFault } from '../../lib/faults.ts';
import type { Change } from '../changes/change.ts';
import { isCategoryHeading } from './categories.ts';
import { isHidden } from './grouping.ts';
import { headingLevel, versionInHeading } from './headings.ts';
import { isBullet } from './items.ts';
import { isBlank, trimBlankLines } from './lines.ts';
import { comparisonUrl } from './links.ts';
import { isUnmarked } from './listing.ts';
import { Markdown } from './markdown/markdown.ts';
import { rolloverChangelog } from './marked/rollover.ts';
import { withoutMentions } from './title.ts';
import type { ChangelogSettings, Promotion, UpdatedDependency } from './types.ts';
import { withChanges } from './unmarked/body.ts';
import { definitionsIn, withLinksInPlace } from './unmarked/definitions.ts';
import { layoutOf } from './unmarked/layout.ts';
import { Outline, releaseIn } from './unmarked/outline.ts';
import { type ReadRelease, readRelease } from './unmarked/reading.ts';
import { headingIn } from './unmarked/units.ts';

const MARKER = /^\s*<!--\s*(latest_release|release_rollup|latest_stable_release)\b.*-->\s*$/;

export interface NotesRelease {
  version: string;
  /** The version to compare with, if its tag exists. */
  previous?: string | undefined;
  /** For notes that are not read from a changelog. */
  dependencies?: UpdatedDependency[] | undefined;
  longest: number;
  /** Where the rest can be read. */
  url: string;
}

export interface NotesRequest extends NotesRelease, Promotion {
  /** A final release tells of all that came since the last one, whether or not the changelog is rolled over yet. */
  final: boolean;
}

/** What the changelog says of a version. Empty if it says nothing. */
export function releaseNotes(text: string, request: NotesRequest, settings: ChangelogSettings): string {
  const { lines = [], comparison } =
    (isUnmarked(text, settings) ? readRelease : readMarked)(text, request, settings) ?? {};
  const quiet = lines.map((line) => quieted(line, settings));
  return compose(quiet, comparison, request.longest, `The rest is in [the changelog](${request.url}).`);
}

/** The notes of a release in a project that keeps no changelog. The changes come oldest first. */
export function notesFor(changes: Change[], release: NotesRelease, settings: ChangelogSettings): string {
  const { version, previous, dependencies, longest, url } = release;
  const outline = new Outline('', settings);
  const usual = settings.readsChangesets ? 'changesets' : 'conventional-changelog';
  const layout = layoutOf(outline, { ...settings, format: settings.format ?? usual });
  const shown = changes.filter((change) => !isHidden(change, settings));
  const lines = trimBlankLines(withChanges([], shown, { layout, settings, unitOf: outline.unitOf }, dependencies));
  const comparison = previous === undefined ? undefined : comparisonUrl(previous, version, settings);
  return compose(
    lines.map((line) => quieted(line, settings)),
    comparison,
    longest,
    `The rest is in [the history](${url}).`,
  );
}

function readMarked(text: string, request: NotesRequest, settings: ChangelogSettings): ReadRelease {
  const own = (changelog: string): string[] | undefined => linesOf(changelog, request.version, settings);
  const lines = (request.final ? undefined : own(text)) ?? own(rolledOver(text, request, settings)) ?? [];
  return { lines, comparison: undefined };
}

/** A mention in a release notifies, and not every style has defused a title's. One that was written by hand is meant. */
function quieted(line: string, { repositoryUrl }: ChangelogSettings): string {
  const links = (kind: string): boolean => line.toLowerCase().includes(`](${repositoryUrl.toLowerCase()}/${kind}/`);
  return isBullet(line) && (links('pull') || links('commit')) ? withoutMentions(line) : line;
}

/** A changelog that cannot be rolled over is the rollover's to report, and is read as it stands. */
function rolledOver(text: string, promotion: Promotion, settings: ChangelogSettings): string {
  try {
    const edit = rolloverChangelog(text, promotion, settings);
    return edit.changed ? edit.text : text;
  } catch (fault) {
    if (fault instanceof LastingFault) return text;
    throw fault;
  }
}

function linesOf(text: string, version: string, settings: ChangelogSettings): string[] | undefined {
  const lines = new Markdown(text).lines({ start: 0, end: text.length });
  // The history below the blocks may be another tool's, with releases at other levels.
  const versionOf = (line: string): string | undefined => {
    const heading = headingIn(line);
    return versionInHeading(line, settings) ?? (heading && releaseIn(heading, settings));
  };
  const start = lines.findIndex((line) => versionOf(line) === version);
  if (start < 0) return undefined;
  const endsRelease = (line: string): boolean =>
    MARKER.test(line) ||
    versionOf(line) !== undefined ||
    ([1, 2].includes(headingLevel(line)) && !isCategoryHeading(line, settings));
  const below = lines.slice(start + 1);
  const end = below.findIndex(endsRelease);
  return trimBlankLines(withLinksInPlace(end < 0 ? below : below.slice(0, end), definitionsIn(lines)));
}

/** The comparison survives a cut, unless it leaves no room to say that there was one. */
function compose(lines: string[], comparison: string | undefined, longest: number, rest: string): string {
  const footer = comparison === undefined ? '' : `\n\n[Full comparison](${comparison})`;
  const kept = footer.length + rest.length <= longest ? footer : '';
  const notes = fit(lines, longest - kept.length, `\n\n${rest}`);
  return notes === '' ? kept.trimStart() : notes + kept;
}

/** Cuts between entries, and leaves no heading with nothing under it. */
function fit(lines: string[], longest: number, ending: string): string {
  const whole = lines.join('\n');
  if (whole.length <= longest) return whole;
  let room = longest - ending.length;
  const firstOver = lines.findIndex((line) => {
    room -= line.length + 1;
    return room < 0;
  });
  const startsEntry = (line: string, index: number): boolean =>
    isBullet(line) || headingLevel(line) > 0 || (/^\S/.test(line) && isBlank(lines[index - 1] ?? ''));
  const kept = lines.slice(0, Math.max(0, lines.slice(0, firstOver + 1).findLastIndex(startsEntry)));
  const last = kept.findLastIndex((line) => !isBlank(line) && headingLevel(line) === 0);
  return (kept.slice(0, last + 1).join('\n') + ending).trimStart();
}
