import { posix } from 'node:path';
import { z } from 'zod';
import { repositoryPath } from '../../../../config/values.ts';
import { expandBraces, pathMatcher } from '../../../../lib/glob.ts';
import { formatOf } from '../../../../release/manifests/index.ts';
import { tagName } from '../../../../release/versions/tag.ts';
import { runsInPackages } from '../../other-tools.ts';
import { type ActionItem, BUMP, type Keys, type Outline, UPDATE_CHANGELOG, UPDATE_FILES } from '../../outline.ts';
import type { Survey } from '../../survey.ts';
import { highestIn } from '../../tags.ts';
import { listed } from '../../words.ts';
import { readIfSound } from '../data.ts';
import { GITHUB_RELEASE, npmPublishing } from '../publishing.ts';
import { type Import, newReport, Options, type Report } from '../report.ts';
import { changelogKeys, sectionList, shownSections, USUAL_SECTIONS } from '../sections.ts';
import { branchesOf } from './branches.ts';
import { Plugins } from './plugins.ts';
import { bumpKeys } from './rules.ts';
import { findSettings } from './sources.ts';

const USUAL_ASSETS = ['CHANGELOG.md', 'package.json', 'package-lock.json', 'npm-shrinkwrap.json'];

const SKIPPABLE = { ignore_commands: ['[skip release]', '[release skip]'] };

const VERSION = /\$\{\s*version\s*\}|<%=\s*version\s*%>/;

/** Options of the GitHub plugin that, set like this, ask for nothing that would be lost. */
const GITHUB_OFF = {
  failComment: false,
  failTitle: false,
  failCommentCondition: false,
  labels: false,
  releasedLabels: false,
  addReleases: false,
  draftRelease: false,
};

const asset = z.union([z.string(), z.object({ path: z.string() }).transform(({ path }) => path)]);
const assetList = z.preprocess((value) => (value === false ? [] : [value].flat(2)), z.array(asset));

const REASONS: [RegExp, string][] = [
  [
    /^(?:verify\w+|analyzeCommits|generateNotes|prepare|publish|addChannel|success|fail)$/,
    'only the plugins key is read.',
  ],
  [/^dryRun$/, 'use `expeditor release --dry-run`.'],
  [/^message$/, 'Expeditor words its own commits.'],
  [
    /^assets$/,
    "a GitHub release gets the version's stored artifacts. Publish the files with `expeditor artifact publish`.",
  ],
  [/^success/, 'a server tells pull requests of their release in its own words. Issues are not told.'],
  [/^(?:fail|labels|assignees)/, 'a failed run opens no issue. It fails the job, or is reported in Slack.'],
  [/^(?:parserOpts|config)$/, 'commits are read as Conventional Commits.'],
  [/^(?:writerOpts|release(?:Name|Body)Template)$/, "the notes keep the changelog's style."],
];

export async function importSemanticRelease(survey: Survey): Promise<Import | undefined> {
  if (await runsInPackages(survey)) return undefined;
  const report = newReport();
  const settings = await findSettings(survey, report);
  if (!settings) return undefined;
  const options = new Options(settings.config, report);
  const branches = branchesOf(survey, options, settings.steps, report);
  const tagFormat =
    options.take('tagFormat', z.string().regex(VERSION))?.replace(VERSION, '{{version}}') ?? 'v{{version}}';
  report.carried.push(`The tag format, ${tagFormat}`);

  const plugins = new Plugins(settings.config, options, report);
  const [analyzer, notes, npm, github, changelog, git] = [
    'commit-analyzer',
    'release-notes-generator',
    'npm',
    'github',
    'changelog',
    'git',
  ].map((name) => plugins.take(name));
  const bump = bumpKeys(analyzer ?? new Options({}, report), report);
  const sections = sectionKeys(notes, report);
  const { changelogFile, actions } = committed(
    survey,
    { git, changelog, editsManifests: Boolean(npm) || plugins.hasOthers },
    report,
  );
  const published = npm && (await npmOf(survey, npm, report));
  if (github) report.carried.push('GitHub releases');

  options.drop('$schema', 'ci', 'noCi', 'debug', 'repositoryUrl');
  analyzer?.drop('presetConfig');
  // The title is in the file already.
  changelog?.drop('changelogTitle');
  github?.dropDefaults(GITHUB_OFF);
  options.dropDefaults({ dryRun: false });
  for (const each of [options, analyzer, notes, npm, github, changelog, git]) each?.finish(REASONS);
  plugins.finish();

  const missingChangelog = changelogFile && !survey.paths.has(changelogFile) ? changelogFile : undefined;
  const outline: Outline = {
    ...{
      origin: settings.origin,
      branches,
      components: [],
      releasing: [{ [BUMP]: SKIPPABLE }, ...actions],
      npmPackages: published?.packages,
    },
    release: {
      ...{ bump_from: 'commits', version_from: 'tags', tag_format: tagFormat, ...bump },
      changelog_file: changelogFile === 'CHANGELOG.md' ? undefined : changelogFile,
    },
    changelog: { style: missingChangelog && 'conventional-changelog', ...sections },
    publishing: [...(published?.actions ?? []), ...(github ? [GITHUB_RELEASE] : [])],
  };
  const version = highestIn(tagFormat, survey.tags);
  const current = version ? { version, source: `the tag ${tagName(tagFormat, version)}` } : undefined;
  return { ...report, tool: 'semantic-release', outline, hasComponents: false, current, missingChangelog };
}

function sectionKeys(notes: Options | undefined, report: Report): Keys {
  const { types, ...others } = notes?.take('presetConfig', z.looseObject({ types: sectionList.optional() })) ?? {};
  new Options(others, report, 'presetConfig').finish();
  notes?.drop('preset');
  if (types) report.carried.push('The sections of the notes');
  return changelogKeys(shownSections(types ?? USUAL_SECTIONS, report));
}

interface Committing {
  git: Options | undefined;
  changelog: Options | undefined;
  editsManifests: boolean;
}

/** Only the git plugin commits, and only its assets. Without it a release is a tag and nothing else. */
function committed(
  survey: Survey,
  { git, changelog, editsManifests }: Committing,
  report: Report,
): { changelogFile?: string | undefined; actions: ActionItem[] } {
  const file = changelog && (changelog.take('changelogFile', repositoryPath) ?? 'CHANGELOG.md');
  const given = git?.take('assets', assetList);
  const assets = git ? expandBraces(given ?? USUAL_ASSETS).filter((glob) => !glob.startsWith('!')) : [];
  const isAsset = (path: string): boolean => assets.some((glob) => pathMatcher(glob)(path));
  const changelogFile = file && isAsset(file) ? file : undefined;
  const manifests = editsManifests ? [...survey.paths].filter((path) => formatOf(path) && isAsset(path)) : [];
  const kept = [...(changelogFile ? [changelogFile] : []), ...manifests];
  report.carried.push(
    kept.length > 0 ? `A release commits ${listed(kept)}` : 'A release is only a tag, and makes no commit',
  );
  const others = given ? assets.filter((glob) => !USUAL_ASSETS.includes(glob) && !kept.some(pathMatcher(glob))) : [];
  if (others.length > 0)
    git?.refuse(
      'Part of assets',
      `nothing updates ${listed(others)}. Whatever a bash action changes is committed with the release.`,
    );
  return {
    changelogFile,
    actions: [
      ...(manifests.length > 0 ? [UPDATE_FILES] : []),
      ...(changelogFile ? [{ [UPDATE_CHANGELOG]: SKIPPABLE }] : []),
    ],
  };
}

async function npmOf(
  survey: Survey,
  npm: Options,
  report: Report,
): Promise<{ actions: ActionItem[]; packages?: Outline['npmPackages'] }> {
  const path = posix.join(npm.take('pkgRoot', z.string()) ?? '.', '.');
  if (npm.take('npmPublish', z.boolean()) === false) return { actions: [] };
  const manifest = await readIfSound(survey, posix.join(path, 'package.json'));
  if (path === '.') return { actions: await npmPublishing(survey, [path], report) };
  if (manifest)
    return { actions: await npmPublishing(survey, [path], report), packages: [{ name: String(manifest.name), path }] };
  report.notCarried.push(
    `Publishing to npm: ${path} is made by a build. Publish it with a script in a version_released subscription, with post_commit: true.`,
  );
  return { actions: [] };
}
