import { hasComponents, releaseSettings } from '../../config/components.ts';
import type { Finding } from '../../config/findings.ts';
import { CONFIG_PATH, CONFIG_PATHS } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { addMarkers, hasMarkers } from '../../release/changelog/index.ts';
import { parseCurrent } from '../../release/versions/bump.ts';
import { tagName } from '../../release/versions/tag.ts';
import { versionIn } from '../../release/versions/version-file.ts';
import { loadProjectConfig } from '../catalog.ts';
import { configText } from './config-text.ts';
import { type Detected, detect, type ReadableFiles } from './detect.ts';
import { configFile, EMPTY_CHANGELOG, markedChangelog, missingVersionFile, newFile, type SetupFile } from './files.ts';
import { type Habits, readHabits } from './habits.ts';
import type { History } from './history.ts';
import { type Import, importTool, type Report } from './import/index.ts';
import { readLayout } from './layout.ts';
import { notesOnOtherTools } from './other-tools.ts';
import { publishingOffer } from './publishing-offer.ts';
import { type Survey, surveyOf } from './survey.ts';
import { hasOwnChangesets, notesOnUnreadChangesets } from './waiting-changesets.ts';

export { MINOR_LABEL, SKIP_LABEL } from './config-text.ts';
export type { ReadableFiles } from './detect.ts';

export interface SetupOptions extends Partial<History> {
  slackChannel?: string;
  /** Gives the config of one version that labels choose, whatever the repository has done so far. */
  isPlain?: boolean;
}

export interface Setup extends Pick<Detected, 'ecosystem' | 'version' | 'source'> {
  /** What to write. Empty for a repository that is set up. */
  files: SetupFile[];
  /** What a person should know before committing them. */
  notes: string[];
  /** What chooses the versions in a config that is new. */
  bumpFrom?: string | undefined;
  /** The versions are the components', so the repository's own means nothing. */
  hasComponents?: boolean | undefined;
  /** What became of the settings of the tool that has been releasing, if one has. */
  imported?: (Report & { tool: string }) | undefined;
}

/** Works out what a repository lacks to be released. It writes nothing, and leaves an existing config alone. */
export async function planSetup(source: ReadableFiles, options: SetupOptions): Promise<Setup> {
  const survey = await surveyOf(source, options);
  const { files } = survey;
  const detected = await detect(files, survey.tags);
  const loaded = await loadProjectConfig((path) => files.read(path), { compat: 'default' });
  if (loaded.state === 'loaded' && loaded.findings.some(isEmptyConfig)) {
    return { ...detected, files: [], notes: ['There is a config already, but it is empty. Delete it, and try again.'] };
  }
  if (loaded.state === 'loaded') return complete(files, loaded.config, detected);
  if (loaded.state === 'broken') {
    const notes = ['There is a config already, but it does not load. Run `expeditor validate` to see why.'];
    return { ...detected, files: [], notes };
  }
  if (options.isPlain) return withNotes(await plainSetup(survey, detected, options), await notesOnOtherTools(survey));
  const imported = await importTool(survey);
  const setup = await (imported ? importedSetup(survey, imported, detected) : ownSetup(survey, detected, options));
  const unread = setup.bumpFrom === 'changesets' ? [] : notesOnUnreadChangesets(survey);
  return withNotes(setup, [...unread, ...(await notesOnOtherTools(survey, imported?.remove))]);
}

/** Where the version stands, in a sentence. `mark` sets off what comes from the repository. */
export function describeVersion(setup: Setup, mark = (text: string): string => text): string {
  const { version, source, hasComponents, imported } = setup;
  if (hasComponents) return 'Each component has its own version.';
  if (source) return `The version is ${mark(version)}, from ${mark(source)}.`;
  return `No ${imported ? 'earlier release' : 'version'} was found, so it starts at ${mark(version)}.`;
}

/** With no tool to import from. */
async function ownSetup(survey: Survey, detected: Detected, options: SetupOptions): Promise<Setup> {
  const byChangesets = await hasOwnChangesets(survey);
  const layout = await readLayout(survey, detected, byChangesets);
  const habits = await readHabits(survey, detected, layout, byChangesets);
  const setup = await (habits ? habitualSetup(survey, habits, detected) : plainSetup(survey, detected, options));
  const offer = Buffer.from(await publishingOffer(survey, layout));
  const files = setup.files.map((file) =>
    file.path === CONFIG_PATH ? { ...file, bytes: Buffer.concat([file.bytes, offer]) } : file,
  );
  return withNotes({ ...setup, files }, layout.notes);
}

function withNotes(setup: Setup, notes: string[]): Setup {
  return { ...setup, notes: [...setup.notes, ...notes] };
}

async function plainSetup(survey: Survey, detected: Detected, { slackChannel }: SetupOptions): Promise<Setup> {
  const files = [
    newFile(CONFIG_PATH, configText(detected, slackChannel)),
    ...(await missingVersionFile(survey.files, detected)),
    ...(await markedChangelog(survey.files, detected.changelogFile, addMarkers)),
  ];
  return {
    ...detected,
    files,
    bumpFrom: 'labels',
    notes: [...choiceOf(detected), ...notesOn(detected)],
  };
}

async function habitualSetup(
  survey: Survey,
  { outline, notes, hasComponents }: Habits,
  detected: Detected,
): Promise<Setup> {
  const config = await configFile(outline);
  const bumpFrom = String(outline.release.bump_from ?? 'labels');
  if (hasComponents) return { ...detected, bumpFrom, hasComponents, files: [config], notes };
  const files = [
    config,
    ...(await missingVersionFile(survey.files, detected)),
    ...(await markedChangelog(survey.files, detected.changelogFile, (text) => text)),
  ];
  return { ...detected, bumpFrom, files, notes: [...choiceOf(detected), ...notes, ...notesOn(detected)] };
}

async function importedSetup(survey: Survey, imported: Import, detected: Detected): Promise<Setup> {
  const { outline, current, missingChangelog, hasComponents, tool, carried, notCarried, remove } = imported;
  const first = { version: String(outline.release.first_version ?? '1.0.0'), source: undefined };
  const doubts = hasComponents ? [] : [...doubtsOn(imported, detected), ...ignoredVersion(survey, imported, detected)];
  return {
    ...{ ...detected, ...(current ?? (hasComponents ? {} : first)), hasComponents },
    bumpFrom: String(outline.release.bump_from),
    files: [await configFile(outline), ...(missingChangelog ? [newFile(missingChangelog, EMPTY_CHANGELOG)] : [])],
    notes: [`Turn ${tool} off, or both will release.`, ...doubts],
    imported: { tool, carried, notCarried, remove },
  };
}

/** The other tool went by its own format and the highest tag, and so does the config. The tags may tell another story. */
function doubtsOn({ current, tool }: Import, { source, version, tagNote }: Detected): string[] {
  if (current ? !tagNote || current.version === version : !source?.startsWith('the tag')) return [];
  return [
    `Going by all of the tags, the version would be ${version}. The config counts as ${tool} does, so check its release.tag_format.`,
  ];
}

/** A config that counts from tags, and finds none, starts afresh whatever a file says. `0.0.0` is only a placeholder. */
function ignoredVersion({ paths }: Survey, { current, outline, tool }: Import, detected: Detected): string[] {
  const { source = '', version } = detected;
  const { version_from: versionFrom, tag_format: format } = outline.release;
  if (current || versionFrom !== 'tags' || !paths.has(source) || !parseCurrent(version) || version === '0.0.0')
    return [];
  return [
    `${source} states ${version}, but the config counts only tags, as ${tool} does. To go on from ${version}, give the commit that it was released from the tag ${tagName(String(format), version)}. To start at another version, set release.first_version.`,
  ];
}

function choiceOf({ tagNote }: Detected): string[] {
  return tagNote ? [tagNote] : [];
}

/** A base that is empty has the same code. */
function isEmptyConfig({ code, file }: Finding): boolean {
  return code === 'CONFIG-005' && CONFIG_PATHS.includes(file);
}

/** Adds only what the config's own actions need. A changelog with some markers has the ones that its keepers want. */
async function complete(files: ReadableFiles, config: Config, found: Detected): Promise<Setup> {
  const { versionFrom, versionFile, changelogFile, tagFormat, bump } = releaseSettings(config);
  const stated = versionIn(versionFile, await files.read(versionFile));
  const detected = {
    ...found,
    versionFrom,
    versionFile,
    tagFormat,
    ...(stated && { version: stated, source: versionFile }),
  };
  const uses = (name: string): boolean =>
    config.subscriptions.some(({ actions }) => actions.some(({ action }) => action === `built_in:${name}`));
  if (hasComponents(config)) return { ...found, hasComponents: true, files: [], notes: [] };
  // Where commits choose the version, the changelog is the team's own unless a promotion is to roll it over.
  const needsMarkers = bump.from !== 'commits' || uses('rollover_changelog');
  const mark = (text: string): string => (hasMarkers(text) || !needsMarkers ? text : addMarkers(text));
  const added = [
    ...(uses('bump_version') ? await missingVersionFile(files, detected) : []),
    ...(uses('update_changelog') ? await markedChangelog(files, changelogFile, mark) : []),
  ];
  return { ...detected, files: added, notes: notesOn(detected) };
}

function notesOn({ version, versionFile }: Detected): string[] {
  return parseCurrent(version) ? [] : [`${versionFile} does not hold a version. Put one such as 1.2.3 in it.`];
}
