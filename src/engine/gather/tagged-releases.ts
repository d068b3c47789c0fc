import { matchesGlob } from '../../lib/glob.ts';
import type { Component } from '../../release/component.ts';
import type { PlannedRelease } from '../../release/plan/index.ts';
import { versionInTag } from '../../release/versions/tag.ts';
import { compareVersions, parseVersion } from '../../release/versions/version.ts';
import type { Git } from '../ports.ts';

/** A tag in the component's format. */
export interface TaggedRelease {
  version: string;
  tag: string;
  commit: string;
  isPrerelease: boolean;
}

/** What a component's tags say about a branch. */
export interface Standing {
  /** Those of every branch, highest version first. */
  releases: TaggedRelease[];
  /** The highest in the branch's history, and the highest there that is no prerelease. */
  last: TaggedRelease | undefined;
  stable: TaggedRelease | undefined;
}

type Tags = Pick<Git, 'tags' | 'reaches' | 'history'>;

export async function standingOf(
  git: Tags,
  component: Pick<Component, 'tagFormat' | 'ignoredTags'>,
): Promise<Standing> {
  const releases = await taggedReleases(git, component);
  const last = await firstHeld(git, releases);
  const finals = last?.isPrerelease ? releases.filter(({ isPrerelease }) => !isPrerelease) : undefined;
  return { releases, last, stable: finals ? await firstHeld(git, finals) : last };
}

/** The component's tags on any branch, highest version first. A tag such as `v1` names a line and not a release. */
export async function taggedReleases(
  git: Pick<Git, 'tags'>,
  { tagFormat, ignoredTags = [] }: Pick<Component, 'tagFormat' | 'ignoredTags'>,
): Promise<TaggedRelease[]> {
  const candidates = startingWith(await git.tags(), tagFormat.slice(0, tagFormat.indexOf('{{')));
  const releases = candidates.flatMap(([tag, commit]) => {
    const version = versionInTag(tagFormat, tag) ?? '';
    const order = parseVersion(version);
    if (!order || order.format === 'partial_semver' || ignoredTags.some((glob) => matchesGlob(glob, tag))) return [];
    return { version, tag, commit, order, isPrerelease: order.prerelease !== undefined };
  });
  return releases.sort((a, b) => compareVersions(b.order, a.order));
}

/** A release of the component that is tagged with or without the `v` of its format, or by its directory as Go has it. */
export async function misnamedRelease(
  git: Pick<Git, 'tags'>,
  { tagFormat, path, ignoredTags }: Component,
): Promise<{ tag: string; format: string } | undefined> {
  const toggled = tagFormat.replace(/v?(?=\{\{version\}\})/, (letter) => (letter ? '' : 'v'));
  for (const format of path === '.' ? [toggled] : [toggled, `${path}/v{{version}}`]) {
    const [release] = await taggedReleases(git, { tagFormat: format, ignoredTags });
    if (release) return { tag: release.tag, format };
  }
  return undefined;
}

/** The component's version in the commit that `tag` is on. `planned` are the releases of this run. */
export async function versionBeside(
  git: Pick<Git, 'tag' | 'tags' | 'reaches' | 'isAncestor'>,
  planned: PlannedRelease[],
  tag: string,
  component: Component,
): Promise<string | undefined> {
  const together = planned.some((each) => each.tag === tag) && planned.find(({ path }) => path === component.path);
  if (together && component.isTagged) return together.version;
  const made = await git.tag(tag);
  if (!made) return undefined;
  // A promotion may build an old tag, which must not ask for what was released after it.
  for (const { version, commit } of await taggedReleases(git, component))
    if ((await git.reaches(commit)) && (await git.isAncestor(commit, made.commit))) return version;
  return undefined;
}

const sorted = new WeakMap<Map<string, string>, [string, string][]>();

/** By bisection, since each of thousands of components may ask among as many tags. */
function startingWith(tags: Map<string, string>, prefix: string): [name: string, commit: string][] {
  if (prefix.length < 2) return [...tags];
  const entries = sorted.get(tags) ?? [...tags].sort(([a], [b]) => (a < b ? -1 : 1));
  sorted.set(tags, entries);
  const firstFrom = (name: string): number => {
    let low = 0;
    let high = entries.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((entries[middle]?.[0] ?? '') < name) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return entries.slice(firstFrom(prefix), firstFrom(`${prefix}\uffff`));
}

/** The first of the releases that is in the branch's history. */
export async function firstHeld(git: Tags, releases: TaggedRelease[]): Promise<TaggedRelease | undefined> {
  const [first] = releases;
  // On most branches that is the highest of all, which spares a walk through the whole history.
  if (!first || (await git.reaches(first.commit))) return first;
  const history = await git.history();
  return releases.find(({ commit }) => history.has(commit));
}
