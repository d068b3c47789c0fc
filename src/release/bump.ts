import { LastingFault } from './faults.ts';
import type { Style } from './style.ts';
import { compareVersions, parseVersion, type Version } from './version.ts';

export type BumpLevel = 'major' | 'minor' | 'patch';

export interface BumpSettings {
  majorLabels: string[];
  minorLabels: string[];
}

export interface Bump {
  level: BumpLevel;
  /** The pull request's label that asked for this level. */
  label?: string;
}

const LEADING_V = /^v(?=\d)/;

export function chooseBump(labels: string[], settings: BumpSettings): Bump {
  const major = findLabel(labels, settings.majorLabels);
  if (major !== undefined) return { level: 'major', label: major };
  const minor = findLabel(labels, settings.minorLabels);
  if (minor !== undefined) return { level: 'minor', label: minor };
  return { level: 'patch' };
}

/** GitHub treats labels that differ only in letter case as one. */
function findLabel(labels: string[], wanted: string[]): string | undefined {
  const names = new Set(wanted.map((label) => label.toLowerCase()));
  return labels.find((label) => names.has(label.toLowerCase()));
}

/** The version after `current`. It always compares higher, or a promotion would take the wrong changelog items. */
export function nextVersion(current: string, level: BumpLevel): string {
  const version = parseVersion(current);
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
  const release = `${major}.${minor}.${patch}${format === 'rubygems' ? '.' : '-'}`;
  const counted = prerelease.replace(/(?<!\d)\d+$/, (digits) => `${BigInt(digits) + 1n}`);
  // `dev` has nothing to count, and `rc10` sorts below `rc9`: both go on with a new part.
  return [release + counted, `${release}${prerelease}.1`];
}

function isHigher(text: string, than: Version): boolean {
  const version = parseVersion(text);
  return version !== undefined && compareVersions(version, than) > 0;
}

function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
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
