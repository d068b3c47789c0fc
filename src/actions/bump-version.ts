import { z } from 'zod';
import { chooseBump, nextVersion, readVersionFile, writeVersionFile } from '../release/bump.ts';
import { findListing } from '../release/changelog/index.ts';
import { LastingFault } from '../release/faults.ts';
import { styles } from '../release/style.ts';
import { tagName } from '../release/tag.ts';
import { decodeText } from '../release/text-file.ts';
import { type ActionContext, defineAction, type Outcome, skipped } from './action.ts';
import { changelogSettings, versionSetByPullRequest } from './release-files.ts';

export const bumpVersion = defineAction({
  summary: 'Raises the version in the version file, and tags the commit.',
  phase: 'pre-commit',
  effect: 'files',
  options: z.strictObject({}),
  async run(context) {
    if (context.release) return skipped(`This run has already set the version to ${context.release.version}.`);
    const chosen = await versionSetByPullRequest(context);
    if (chosen !== undefined) return released(context, chosen, `The pull request set the version to ${chosen}.`);
    const listed = await listedVersion(context);
    if (listed) return skipped(`The changelog shows that the pull request was already released, as ${listed}.`);
    return bump(context);
  },
});

async function bump(context: ActionContext): Promise<Outcome> {
  const { version_file: file, major_bump_labels: majorLabels, minor_bump_labels: minorLabels } = context.config.github;
  const bytes = await context.files.read(file);
  if (!bytes) {
    throw new LastingFault(
      `The version file ${file} does not exist. Add it with the current version, such as 0.1.0, or set github.version_file.`,
    );
  }
  const { text, encode } = decodeText(bytes);
  const current = readVersionFile(text);
  const { level, label } = chooseBump(
    context.pullRequests.flatMap(({ labels }) => labels),
    { majorLabels, minorLabels },
  );
  const version = inFile(file, () => nextVersion(current, level));
  await context.files.write(file, encode(writeVersionFile(text, version, styles[context.config.compat])));
  return released(context, version, `${current} → ${version}${label ? `, because of the label "${label}"` : ''}.`);
}

function released({ config }: ActionContext, version: string, reason: string): Outcome {
  return {
    state: 'succeeded',
    reason,
    subject: `Bump version to ${version} by ${styles[config.compat].botName}`,
    release: { version, tag: tagName(config.github.version_tag_format, version) },
  };
}

/** A release made by another tool, or before we were installed, has left no trace but its line in the changelog. */
async function listedVersion(context: ActionContext): Promise<string | undefined> {
  const { pullRequests, merge, files } = context;
  const [pullRequest] = pullRequests;
  if (!pullRequest || !merge || merge.hasOtherCommit) return undefined;
  const settings = changelogSettings(context);
  const bytes = await files.read(settings.file);
  return bytes && findListing(decodeText(bytes).text, pullRequest.number, settings)?.version;
}

function inFile(file: string, work: () => string): string {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof LastingFault ? new LastingFault(`${file}: ${cause.message}`, { cause }) : cause;
  }
}
