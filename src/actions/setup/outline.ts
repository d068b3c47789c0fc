import { Document, isScalar, visit } from 'yaml';
import { FROM_TAGS, STRAYS } from './config-text.ts';

/** Keys of the config, as they are written. One that is undefined is left out. */
export type Keys = Record<string, unknown>;

export type ActionItem = string | Record<string, Keys>;

/** A first config, before it is text. */
export interface Outline {
  /** What it was made from, such as `release-please-config.json`. */
  origin: string;
  branches: (Keys & { name: string })[];
  release: Keys;
  components: (Keys & { name: string })[];
  changelog: Keys;
  /** What makes a release, and what follows each one. */
  releasing: ActionItem[];
  publishing: ActionItem[];
  npmPackages?: (Keys & { name: string })[] | undefined;
}

export const BUMP = 'built_in:bump_version';
export const UPDATE_FILES = 'built_in:update_version_files';
export const UPDATE_CHANGELOG = 'built_in:update_changelog';
export const BUILD_NPM = 'built_in:build_npm_package';
export const PUBLISH_NPM = 'built_in:publish_npm_package';

const ON_PUSH = 'branch_updated:{{agent_id}}:*';
const ON_MERGE = 'pull_request_merged:{{github_repo}}:{{release_branch}}:*';
export const ON_RELEASE = 'version_released:{{agent_id}}:*';

/** By a key, a key and its value, or a workload. Each is written once, where it first applies. */
const COMMENTS = new Map([
  ['bump_from: commits', 'Conventional Commits choose the version.'],
  ['bump_from: changesets', 'The files in .changeset choose the versions. `expeditor change` writes one.'],
  ['minor_bump_labels', 'A merge raises the patch number, unless a label asks for more.'],
  ['version_from: tags', FROM_TAGS],
  ['via: pull_request', 'One pull request shows the next release, and merging it makes that release.'],
  ['per_component', 'Each component gets a release pull request of its own.'],
  ['batch', 'Merges that land together share one release.'],
  ['workspaces', 'Each member of the workspace has its own version, tag and changelog.'],
  ['types', 'The types that make a release, besides feat and breaking changes.'],
  ['below_1', 'The levels below 1.0.0.'],
  ['ignore_tags', STRAYS],
  ['dependents', 'When a package is released because one that it depends on is.'],
  ['fixed', 'Each group is always released together, at one version.'],
  ['linked', 'The members of a group that are released together take one version.'],
  ['components', 'Each has its own version, tag and changelog.'],
  ['hidden', 'What has no section is not listed.'],
  ['artifact_channels', "With one channel, each release takes npm's `latest` at once, and waits for no promotion."],
  [ON_PUSH, 'Whatever is due is released when the branch moves.'],
  [ON_MERGE, 'A merged pull request releases the components that it changes.'],
  [ON_RELEASE, 'Each new version is published.'],
]);

/** The keys whose lists read best on one line. */
const ONE_LINE = /^(?:types|hidden|ignore|ignore_tags|ignore_commands|exclude_paths|artifact_channels|\w+_labels)$/;

export function outlineText(outline: Outline): string {
  const { origin, branches, release, components, changelog, releasing, publishing, npmPackages = [] } = outline;
  const subscriptions = [
    { workload: release.bump_from === undefined ? ON_MERGE : ON_PUSH, actions: releasing },
    { workload: ON_RELEASE, actions: publishing },
  ];
  const sections = {
    release_branches: branches.map(asNamed),
    release,
    components: components.map(asNamed),
    changelog,
    artifact_channels: publishing.includes(BUILD_NPM) ? ['unstable'] : [],
    npm_packages: npmPackages.map(asNamed),
    subscriptions: subscriptions.filter(({ actions }) => actions.length > 0),
  };
  const comments = new Map(COMMENTS);
  const texts = Object.entries(sections)
    .filter(([, value]) => !isEmpty(value))
    .map(([key, value]) => sectionText({ [key]: value }, comments));
  const heading = `# How Expeditor releases this repository, made from ${origin.replace(/\s+/g, ' ')}.
# Check it with \`expeditor validate\`, and compare it with your past releases with \`expeditor backtest\`.\n`;
  return [heading, ...texts].join('\n');
}

function asNamed({ name, ...keys }: Keys & { name: string }): unknown {
  return isEmpty(keys) ? name : { [name]: keys };
}

function isEmpty(value: object): boolean {
  return Object.values(value).every((each) => each === undefined);
}

function sectionText(section: Keys, comments: Map<string, string>): string {
  const document = new Document(section, { aliasDuplicateObjects: false });
  const take = (...names: string[]): string | undefined => {
    const name = names.find((each) => comments.has(each)) ?? '';
    const comment = comments.get(name);
    comments.delete(name);
    return comment && ` ${comment}`;
  };
  visit(document, {
    Map(_, map) {
      const comment = take(String(map.get('workload')));
      if (comment) map.commentBefore = comment;
    },
    Pair(_, { key, value }) {
      if (!isScalar(key)) return;
      key.commentBefore = take(`${key.value}: ${isScalar(value) ? value.value : ''}`, String(key.value)) ?? null;
    },
    Seq(_, list, ancestors) {
      const { key } = ancestors.at(-1) as { key?: unknown };
      list.flow = ONE_LINE.test(String(key)) && list.items.every(isScalar) && list.items.join().length < 90;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
