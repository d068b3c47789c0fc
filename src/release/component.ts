import type { BumpSettings } from './versions/bump.ts';

/** A part of a project with versions of its own. Components share a branch, and one commit releases them all. */
export interface Component {
  name: string;
  /** From the repository's root, which is `.`. Plans and stored releases identify the component by it. */
  path: string;
  versionFile: string;
  changelogFile: string;
  /** Such as `v{{version}}`. */
  tagFormat: string;
  bump: BumpSettings;
}
