import { LastingFault } from '../../lib/faults.ts';
import { cut } from '../../lib/text.ts';
import { findLabel } from '../repositories/pull-request.ts';
import type { Style } from '../style.ts';
import { readConvention, type Worded } from './titles.ts';
import { compareVersions, parseVersion, type Version } from './version.ts';

export type BumpLevel = 'major' | 'minor' | 'patch';

export interface BumpSettings {
  majorLabels: string[];
  minorLabels: string[];
  /** Whether a Conventional Commits title picks the level where no label does. */
  readsTitles: boolean;
}

export interface Bump {
  level: BumpLevel;
  /** What asked for this level, in words that follow "because of". */
  cause?: string;
}

type Merged = Worded & { number: number; labels: string[] };

const LEADING_V = /^v(?=\d)/;
const HIGHEST_FIRST: BumpLevel[] = ['major', 'minor', 'patch'];

/** The highest level that any of the pull requests asks for. */
export function chooseBump(pullRequests: Merged[], settings: BumpSettings): Bump {
  const bumps = pullRequests.flatMap((pullRequest) => {
    const bump = byLabel(pullRequest, settings) ?? (settings.readsTitles ? byTitle(pullRequest) : undefined);
    if (!bump) return [];
    return pullRequests.length > 1 ? { ...bump, cause: `${bump.cause} of #${pullRequest.number}` } : bump;
  });
  return HIGHEST_FIRST.flatMap((level) => bumps.filter((bump) => bump.level === level))[0] ?? { level: 'patch' };
}

function byLabel({ labels }: Merged, settings: BumpSettings): Bump | undefined {
  const major = findLabel(labels, settings.majorLabels);
  if (major !== undefined) return { level: 'major', cause: `the label "${major}"` };
  const minor = findLabel(labels, settings.minorLabels);
  return minor === undefined ? undefined : { level: 'minor', cause: `the label "${minor}"` };
}

function byTitle(pullRequest: Merged): Bump | undefined {
  const { type, breaking } = readConvention(pullRequest);
  if (breaking === 'title') return { level: 'major', cause: `"${type}!:" in the title` };
  if (breaking === 'description') return { level: 'major', cause: '"BREAKING CHANGE" in the description' };
  return type === '' ? undefined : { level: type === 'feat' ? 'minor' : 'patch', cause: `"${type}:" in the title` };
}

/** Reads the version that a bump starts from. Maven's `1.4-SNAPSHOT` fits no format, and means `1.4.0-SNAPSHOT`. */
export function parseCurrent(current: string): Version | undefined {
  return parseVersion(current.replace(/^(\d+\.\d+)-SNAPSHOT$/, '$1.0-SNAPSHOT'));
}

/** The version after `current`. It always compares higher, or a promotion would take the wrong changelog items. */
export function nextVersion(current: string, level: BumpLevel): string {
  const version = parseCurrent(current);
  if (!version) {
    throw new LastingFault(
      `Cannot bump ${quote(current)}: it is not a version. Put one such as 1.2.3, and nothing else, in the version file.`,
    );
  }
  const next = successors(version, level).find((candidate) => isHigher(candidate, version));
  if (next === undefined) {
    throw new LastingFault(
      `Cannot bump ${quote(current)}: its pre-release has no number to count up. Set the next version in the version file.`,
    );
  }
  return next;
}

/** What could follow a version, best first. Builds and iterations describe the old version, so they are dropped. */
function successors({ format, major, minor, patch, prerelease }: Version, level: BumpLevel): string[] {
  if (level === 'major') return [`${major + 1n}.0.0`];
  if (level === 'minor') return [`${major}.${minor + 1n}.0`];
  if (prerelease === undefined) return [`${major}.${minor}.${patch + 1n}`];
  // In Maven and Gradle, a snapshot is named after the release that it leads to.
  if (prerelease === 'SNAPSHOT') return [`${major}.${minor}.${patch}`];
  const release = `${major}.${minor}.${patch}${format === 'rubygems' ? '.' : '-'}`;
  const counted = prerelease.replace(/(?<!\d)\d+$/, (digits) => `${BigInt(digits) + 1n}`);
  if (format === 'pep440') return [`${major}.${minor}.${patch}${counted.replace('.', '')}`];
  // `dev` has nothing to count, and `rc10` sorts below `rc9`: both go on with a new part.
  return [release + counted, `${release}${prerelease}.1`];
}

function isHigher(text: string, than: Version): boolean {
  const version = parseVersion(text);
  return version !== undefined && compareVersions(version, than) > 0;
}

function quote(text: string): string {
  return JSON.stringify(cut(text, 60));
}

export function readVersionFile(text: string): string {
  return text.trim().replace(LEADING_V, '');
}

/** The version file's new content, in the manner of its `previous` content. */
export function writeVersionFile(previous: string, version: string, style: Style): string {
  const prefix = LEADING_V.test(previous.trim()) ? 'v' : '';
  const newline = style.finalNewline === 'kept' ? /\r?\n$/.exec(previous)?.[0] : undefined;
  return prefix + version + (newline ?? '');
}
