import { readConvention } from '../../release/changes/convention.ts';
import { MAJOR_LABEL, MINOR_LABEL, SKIP_LABEL } from './config-text.ts';
import type { Detected } from './detect.ts';
import type { Layout } from './layout.ts';
import { runsInPackages } from './other-tools.ts';
import { type ActionItem, BUMP, type Outline, UPDATE_CHANGELOG, UPDATE_FILES } from './outline.ts';
import type { Survey } from './survey.ts';

// With no tool to import from, the repository itself shows how it is released.

export interface Habits {
  outline: Outline;
  /** What was seen, and what was made of it. */
  notes: string[];
  hasComponents: boolean;
}

const USUAL_TYPES = /^(?:feat|fix|perf|revert|docs|style|refactor|test|build|ci|chore|deps)$/;
const FEWEST_COMMITS = 5;
const CONVENTIONAL_SHARE = 0.7;

const BY_CHANGESETS = 'Changesets are waiting in .changeset, so changesets choose the version.';

/** Nothing for a repository of one version that has no changesets, and whose commits follow no convention. */
export async function readHabits(
  survey: Survey,
  detected: Detected,
  { separate: members }: Layout,
  byChangesets: boolean,
): Promise<Habits | undefined> {
  const conventional = survey.subjects.filter((title) => USUAL_TYPES.test(readConvention({ title }).type)).length;
  const isConventional = conventional >= Math.max(FEWEST_COMMITS, survey.subjects.length * CONVENTIONAL_SHARE);
  const byCommits = isConventional || (await runsInPackages(survey));
  const bumpFrom = byChangesets ? 'changesets' : byCommits ? 'commits' : undefined;
  if (!bumpFrom && !members) return undefined;

  const { versionFrom, versionFile, changelogFile, tagFormat, strays, hasManifests } = detected;
  const bump = bumpFrom
    ? { bump_from: bumpFrom }
    : { minor_bump_labels: [MINOR_LABEL], major_bump_labels: [MAJOR_LABEL], batch: true };
  const versions = members
    ? members.release
    : {
        ...(versionFrom === 'tags' ? { version_from: versionFrom } : { version_file: versionFile }),
        changelog_file: changelogFile,
        tag_format: tagFormat,
        ignore_tags: strays[0] && strays,
      };
  const skippable = (action: string): ActionItem => (bumpFrom ? action : { [action]: { ignore_labels: [SKIP_LABEL] } });
  const files = members || hasManifests ? [{ [UPDATE_FILES]: { only_if: BUMP } }] : [];
  const outline: Outline = {
    ...{ origin: 'its own habits', branches: [], changelog: {}, publishing: [] },
    release: { ...bump, ...versions },
    components: members?.components ?? [],
    releasing: [skippable(BUMP), ...files, skippable(UPDATE_CHANGELOG)],
  };
  const commits = `${conventional} of the last ${survey.subjects.length} commits are Conventional Commits, so commits choose the version.`;
  return {
    outline,
    hasComponents: Boolean(members),
    notes: byChangesets ? [BY_CHANGESETS] : isConventional ? [commits] : [],
  };
}
