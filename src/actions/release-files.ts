import { LastingFault } from '../lib/faults.ts';
import { decodeText, type TextFile } from '../lib/text-file.ts';
import type { ChangelogEdit, ChangelogSettings } from '../release/changelog/index.ts';
import { isPlain, readVersion } from '../release/manifests/index.ts';
import { styles } from '../release/style.ts';
import { tagName } from '../release/versions/tag.ts';
import { type ActionContext, type FileChange, type Outcome, skipped } from './action.ts';

// What the built-in actions share in reading and writing the version file and the changelog.

/** Only a bump has to understand a version. One that a person wrote need only be fit for a tag and a heading. */
export const FIT_VERSION = /^\d[\w.+-]*$/;

export function versionIn(path: string, bytes: Uint8Array | undefined): string | undefined {
  return bytes && readVersion(path, decodeText(bytes).text);
}

export async function requireVersionFile({ config, files }: ActionContext): Promise<TextFile & { version: string }> {
  const file = config.github.version_file;
  const bytes = await files.read(file);
  if (!bytes) {
    throw new LastingFault(
      `The version file ${file} does not exist. Add it with the current version, such as 0.1.0, or set github.version_file.`,
    );
  }
  const decoded = decodeText(bytes);
  const version = readVersion(file, decoded.text);
  if (version !== undefined) return { ...decoded, version };
  throw new LastingFault(
    `${file} states no version of its own. Give it one, such as 0.1.0, or set github.version_file to the file that does.`,
  );
}

/** The version that a merged pull request wrote into the version file, if one did. */
export async function versionSetByPullRequest(context: ActionContext): Promise<string | undefined> {
  const { merge, config, files } = context;
  const file = config.github.version_file;
  const change = (await merge?.changesTo(file))?.findLast((each) => setsVersion(file, each));
  const version = versionIn(file, change?.after);
  if (!change || version === undefined) return undefined;
  if (FIT_VERSION.test(version)) return (await isSpent(context, version, change)) ? undefined : version;
  // Once someone has mended the file, the pull request is released like any other.
  if (version !== versionIn(file, await files.read(file))) return undefined;
  throw new LastingFault(
    `The pull request set ${file} to ${JSON.stringify(version.slice(0, 60))}, which is not a version. ` +
      'Set it to one, such as 1.2.3, then retry the run.',
  );
}

/** The version that a later merge has set by hand, which will be released in that merge's turn. */
export async function versionSetLater({ merge, config }: ActionContext): Promise<string | undefined> {
  const file = config.github.version_file;
  const changes = (await merge?.since?.laterChangesTo(file)) ?? [];
  const change = changes.find(({ before, after }) => versionIn(file, before) !== versionIn(file, after));
  const version = versionIn(file, change?.after);
  return version !== undefined && FIT_VERSION.test(version) ? version : undefined;
}

/**
 * A version that can no longer be released, so that the pull request gets a fresh one: the branch has moved past it, or
 * the pull request only added the file to record a version that is out already.
 */
async function isSpent(
  { merge, config, files }: ActionContext,
  version: string,
  { before }: FileChange,
): Promise<boolean> {
  const { version_file: file, version_tag_format: format } = config.github;
  const hasMovedOn = version !== versionIn(file, await files.read(file));
  if (!merge || (before && !hasMovedOn)) return false;
  return (await merge.hasTag(tagName(format, version))) || (hasMovedOn && (await merge.since?.isOvertaken()) === true);
}

/** A manifest is edited for many reasons, but a plain version file for only one. */
function setsVersion(file: string, { before, after }: FileChange): boolean {
  return isPlain(file, decodeText(after).text) || versionIn(file, before) !== versionIn(file, after);
}

export async function versionBeforeMerge({ merge, config }: ActionContext): Promise<string | undefined> {
  const file = config.github.version_file;
  return versionIn(file, (await merge?.changesTo(file))?.find((each) => setsVersion(file, each))?.before);
}

export function changelogSettings({
  config,
  repository,
}: Pick<ActionContext, 'config' | 'repository'>): ChangelogSettings {
  return {
    file: config.github.changelog_file,
    style: styles[config.compat],
    repositoryUrl: repository.htmlUrl,
    tagFormat: config.github.version_tag_format,
    rollupHeader: config.changelog.rollup_header,
    categories: config.changelog.categories,
    categoryHeaderPrefix: config.changelog.category_header_prefix,
    readsTitles: config.github.bump_from === 'titles',
  };
}

/** Applies an edit to the changelog. `purpose` completes the commit's subject. */
export async function editChangelog(
  context: ActionContext,
  purpose: string,
  edit: (text: string, settings: ChangelogSettings) => ChangelogEdit,
): Promise<Outcome> {
  const settings = changelogSettings(context);
  const bytes = await context.files.read(settings.file);
  if (!bytes) return skipped(`There is no ${settings.file}. Add one with the changelog markers to have it kept.`);
  const { text, encode } = decodeText(bytes);
  const result = edit(text, settings);
  if (!result.changed) return skipped(result.reason);
  await context.files.write(settings.file, encode(result.text));
  return { state: 'succeeded', reason: result.reason, subject: `Update ${settings.file} ${purpose}` };
}
