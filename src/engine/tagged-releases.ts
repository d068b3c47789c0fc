import type { Component } from '../release/component.ts';
import { versionInTag } from '../release/versions/tag.ts';
import { compareVersions, parseVersion } from '../release/versions/version.ts';
import type { Git } from './ports.ts';

/** A tag in the component's format. */
export interface TaggedRelease {
  version: string;
  tag: string;
  commit: string;
}

/** The component's tags on any branch, highest version first. A tag such as `v1` names a line and not a release. */
export async function taggedReleases(git: Git, { tagFormat }: Component): Promise<TaggedRelease[]> {
  const releases = [...(await git.tags())].flatMap(([tag, commit]) => {
    const version = versionInTag(tagFormat, tag) ?? '';
    const order = parseVersion(version);
    return order && order.format !== 'partial_semver' ? { version, tag, commit, order } : [];
  });
  return releases.sort((a, b) => compareVersions(b.order, a.order));
}

/** The first of the releases that is in the branch's history. */
export async function firstHeld(git: Git, releases: TaggedRelease[]): Promise<TaggedRelease | undefined> {
  const [first] = releases;
  // On most branches that is the highest of all, which spares a walk through the whole history.
  if (!first || (await git.reaches(first.commit))) return first;
  const history = await git.history();
  return releases.find(({ commit }) => history.has(commit));
}
