import { readVersionFile } from '../release/bump.ts';
import type { ChangelogEdit, ChangelogSettings } from '../release/changelog/index.ts';
import { LastingFault } from '../release/faults.ts';
import { styles } from '../release/style.ts';
import { decodeText } from '../release/text-file.ts';
import { type ActionContext, type Outcome, skipped } from './action.ts';

// What the built-in actions share in reading and writing the version file and the changelog.

export function versionIn(_path: string, bytes: Uint8Array | undefined): string | undefined {
  return bytes && readVersionFile(decodeText(bytes).text);
}

/** The version that the merged pull request wrote into the version file, if it touched that file. */
export async function versionSetByPullRequest({ merge, config, files }: ActionContext): Promise<string | undefined> {
  const file = config.github.version_file;
  const version = versionIn(file, (await merge?.changesTo(file))?.at(-1)?.after);
  // Only a bump has to understand a version. One that a person wrote need only be fit for a tag and a heading.
  if (version === undefined || /^\d[\w.+-]*$/.test(version)) return version;
  // Once someone has mended the file, the pull request is released like any other.
  if (version !== versionIn(file, await files.read(file))) return undefined;
  throw new LastingFault(
    `The pull request set ${file} to ${JSON.stringify(version.slice(0, 60))}, which is not a version. ` +
      'Set it to one, such as 1.2.3, then retry the run.',
  );
}

export function changelogSettings({ config, repository }: ActionContext): ChangelogSettings {
  return {
    file: config.github.changelog_file,
    style: styles[config.compat],
    repositoryUrl: repository.htmlUrl,
    tagFormat: config.github.version_tag_format,
    rollupHeader: config.changelog.rollup_header,
    categories: config.changelog.categories,
    categoryHeaderPrefix: config.changelog.category_header_prefix,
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
