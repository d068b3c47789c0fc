import { z } from 'zod';
import { LastingFault } from '../lib/faults.ts';
import { decodeText } from '../lib/text-file.ts';
import { findListing } from '../release/changelog/index.ts';
import { writeVersion } from '../release/manifests/index.ts';
import type { PullRequest } from '../release/repositories/pull-request.ts';
import { styles } from '../release/style.ts';
import { chooseBump, nextVersion } from '../release/versions/bump.ts';
import { tagName } from '../release/versions/tag.ts';
import { compareVersions, parseVersion } from '../release/versions/version.ts';
import { type ActionContext, defineAction, type Outcome, skipped } from './action.ts';
import { changelogSettings, requireVersionFile, versionSetByPullRequest, versionSetLater } from './release-files.ts';

export const bumpVersion = defineAction({
  summary: 'Raises the version in the version file, and tags the commit.',
  phase: 'pre-commit',
  effect: 'files',
  options: z.strictObject({}),
  async run(context) {
    if (context.release) return skipped(`This run has already set the version to ${context.release.version}.`);
    const { releasedAs, untagged } = context.merge?.since ?? {};
    if (releasedAs) return skipped(`Another subscription has already released it, as ${releasedAs}.`);
    if (untagged && untagged === (await requireVersionFile(context)).version)
      return released(context, untagged, `A script has already pushed ${untagged}, which only lacks its tag.`);
    const chosen = await versionSetByPullRequest(context);
    if (chosen !== undefined) return released(context, chosen, `The pull request set the version to ${chosen}.`);
    const later = await versionSetLater(context);
    if (later) return skipped(`A later merge has already set the version to ${later}, which will hold this one too.`);
    const listed = await listedVersions(context);
    const unreleased = context.pullRequests.filter((_, at) => listed[at] === undefined);
    if (listed.length === 0 || unreleased.length > 0) return bump(context, unreleased);
    const subject = listed.length === 1 ? 'the pull request was' : 'the pull requests were';
    return skipped(`The changelog shows that ${subject} already released, as ${[...new Set(listed)].join(', ')}.`);
  },
});

async function bump(context: ActionContext, pullRequests: PullRequest[]): Promise<Outcome> {
  const { github, compat } = context.config;
  const file = github.version_file;
  const { text, encode, version: current } = await requireVersionFile(context);
  const { level, cause } = chooseBump(pullRequests, {
    majorLabels: github.major_bump_labels,
    minorLabels: github.minor_bump_labels,
    readsTitles: github.bump_from === 'titles',
  });
  const version = inFile(file, () => nextVersion(current, level));
  await context.files.write(file, encode(writeVersion(file, text, version, styles[compat])));
  return released(context, version, `${current} → ${version}${cause ? `, because of ${cause}` : ''}.`, current);
}

function released({ config }: ActionContext, version: string, reason: string, previous?: string): Outcome {
  const release = { version, tag: tagName(config.github.version_tag_format, version), previous };
  const subject = `Bump version to ${version} by ${styles[config.compat].botName}`;
  return { state: 'succeeded', reason, subject, release };
}

/**
 * The version that each pull request is listed under. A release made by another tool, or before we were installed, has
 * left no trace but its line in the changelog.
 */
async function listedVersions(context: ActionContext): Promise<(string | undefined)[]> {
  const { pullRequests, merge, files } = context;
  // With a version that is untagged, the line is this run's own, and the branch has moved on from that version.
  if (!merge || merge.hasOtherCommit || merge.since?.untagged) return [];
  const settings = changelogSettings(context);
  const bytes = await files.read(settings.file);
  const text = bytes ? decodeText(bytes).text : '';
  const listed = pullRequests.map(({ number }) => findListing(text, number, settings)?.version);
  return Promise.all(
    listed.map(async (version) => (version && (await isYetToCome(context, version)) ? undefined : version)),
  );
}

/** In an earlier attempt, a script may have pushed the changelog's line without the version that it names. */
async function isYetToCome(context: ActionContext, version: string): Promise<boolean> {
  const [listed, current] = [version, (await requireVersionFile(context)).version].map(parseVersion);
  if (!listed || !current || compareVersions(listed, current) <= 0) return false;
  return !(await context.merge?.hasTag(tagName(context.config.github.version_tag_format, version)));
}

function inFile(file: string, work: () => string): string {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof LastingFault ? new LastingFault(`${file}: ${cause.message}`, { cause }) : cause;
  }
}
