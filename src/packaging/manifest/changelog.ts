import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import type { BumpLevel } from '../../release/versions/bump.ts';
import { GitError, git, gitBytes } from '../../services/git/command.ts';
import { type Manifest, type ManifestEntry, parseManifest, readManifest } from './read.ts';

const MANIFEST = 'version-manifest.json';

export interface ChangelogRequest {
  directory: string;
  /** Each a manifest's file or a git revision. By default the latest annotated tag, and the manifest here. */
  start?: string | undefined;
  end?: string | undefined;
  version?: string | undefined;
  level?: BumpLevel | undefined;
  warn(message: string): void;
}

export interface Changelog extends History {
  version: string;
  date: string;
  added: { name: string; version: string }[];
  updated: { name: string; from: string; to: string; entries: string[] }[];
  removed: { name: string; version: string }[];
}

/** One end of the comparison. */
interface Side {
  software: Manifest['software'];
  revision: string | undefined;
  version: string | undefined;
}

interface History {
  entries: string[];
  contributors: string[];
}

const MARK = /^ChangeLog-Entry:/i;

export async function changelogOf(request: ChangelogRequest): Promise<Changelog> {
  const { directory } = request;
  const tag = await answerOf(git(['describe', '--abbrev=0'], { cwd: directory }));
  const start = request.start ?? tag;
  if (!start) throw new LastingFault('There is no annotated tag to start from. Name a revision or a manifest.');
  const [before, after] = [await sideOf(start, directory), await sideOf(request.end ?? MANIFEST, directory)];
  // Two builds that are compared have their versions already.
  const isBuilt = request.end && !request.level && after.version !== before.version;
  return {
    version: request.version ?? (isBuilt ? after.version : undefined) ?? next(before.version ?? tag, request.level),
    date: new Date().toISOString().slice(0, 10),
    ...(await historyBetween(before, after, request)),
    added: onlyIn(after, before),
    updated: await updatesOf(before, after, directory),
    removed: onlyIn(before, after),
  };
}

async function sideOf(name: string, cwd: string): Promise<Side> {
  const file = resolve(cwd, name);
  if (name.endsWith('.json') || (existsSync(file) && statSync(file).isFile())) {
    const { software, build_git_revision: revision, build_version: version } = await readManifest(file);
    return { software, revision, version };
  }
  const revision = await answerOf(git(['rev-parse', '--verify', '--end-of-options', `${name}^{commit}`], { cwd }));
  if (!revision) throw new LastingFault(`${name} is neither a manifest's file nor a revision here. Check the name.`);
  const bytes = await answerOf(gitBytes(['show', `${revision}:./${MANIFEST}`], { cwd }));
  const manifest = bytes && parseManifest(bytes, `${name}:${MANIFEST}`);
  const version = /^v?\d+\.\d+/.test(name) ? name : manifest?.build_version;
  return { software: manifest?.software ?? {}, revision, version };
}

async function historyBetween(before: Side, after: Side, { directory, warn }: ChangelogRequest): Promise<History> {
  const history = before.revision && (await answerOf(historyOf(directory, before.revision, after.revision ?? 'HEAD')));
  if (history) return history;
  warn('There are no entries or contributors: a build_git_revision is missing, or is no commit of this repository.');
  return { entries: [], contributors: [] };
}

function onlyIn(side: Side, other: Side): Changelog['added'] {
  return byName(side)
    .filter(([name]) => !Object.hasOwn(other.software, name))
    .map(([name, entry]) => ({ name, version: versionOf(entry) }));
}

async function updatesOf(before: Side, after: Side, directory: string): Promise<Changelog['updated']> {
  const earlier = new Map(byName(before));
  const updates: Changelog['updated'] = [];
  for (const [name, entry] of byName(after)) {
    const old = earlier.get(name);
    if (!old || versionOf(old) === versionOf(entry)) continue;
    const [from, to] = [versionOf(old), versionOf(entry)];
    const checkout = join(directory, '..', name);
    const isCheckedOut = entry.source_type === 'git' && existsSync(join(checkout, '.git'));
    const history = isCheckedOut ? await answerOf(historyOf(checkout, from, to)) : undefined;
    updates.push({ name, from, to, entries: history?.entries ?? [] });
  }
  return updates;
}

function byName({ software }: Side): [string, ManifestEntry][] {
  return Object.entries(software).sort(([a], [b]) => (a < b ? -1 : 1));
}

function versionOf(entry: ManifestEntry): string {
  return entry.locked_version ?? entry.described_version ?? '';
}

function next(version: string | undefined, level: BumpLevel = 'minor'): string {
  const parts = /^(v?)(\d+)\.(\d+)(?:\.(\d+))?/.exec(version ?? '');
  if (!parts) return 'Unreleased';
  const [major = 0n, minor = 0n, patch = 0n] = parts.slice(2).map((part) => BigInt(part ?? 0));
  const numbers = { major: [major + 1n, 0, 0], minor: [major, minor + 1n, 0], patch: [major, minor, patch + 1n] };
  return `${parts[1]}${numbers[level].join('.')}`;
}

/** Undefined if git knows of no such thing. */
async function answerOf<Answer>(command: Promise<Answer>): Promise<Answer | undefined> {
  try {
    return await command;
  } catch (error) {
    if (error instanceof GitError) return undefined;
    throw error;
  }
}

/** What the commits after `from`, up to `to`, say for the changelog. */
async function historyOf(cwd: string, from: string, to: string): Promise<History> {
  const log = await git(['log', '-z', '--format=%aN%n%B', '--end-of-options', `${from}..${to}`, '--'], { cwd });
  const commits = log
    .split('\0')
    .filter(Boolean)
    .map((commit) => commit.split(/\r?\n/));
  return {
    entries: commits.flatMap((lines) => entriesIn(lines.slice(1))),
    contributors: [...new Set(commits.map(([author = '']) => author))].sort(),
  };
}

/** An entry ends at a blank line, or where the next one starts. */
function entriesIn(lines: string[]): string[] {
  const entries: string[][] = [];
  let open: string[] | undefined;
  for (const line of lines) {
    if (MARK.test(line)) {
      open = [];
      entries.push(open);
    }
    if (line.trim() === '') open = undefined;
    open?.push(line.replace(MARK, '').trim());
  }
  return entries.map((entry) => entry.join('\n').trim()).filter(Boolean);
}
