import { nameOf } from '../../config/components.ts';
import type { Package } from '../../release/manifests/package.ts';
import { isLower } from '../../release/versions/order.ts';
import type { Detected } from './detect.ts';
import { BARE_ROOT, type Inventory, takeInventory } from './inventory.ts';
import { formatOfTag, isNameless, possibleTaggings, type Tagging, usualPattern } from './member-tags.ts';
import type { Keys, Outline } from './outline.ts';
import type { Survey } from './survey.ts';
import { chooseTag, highestIn, splitTag } from './tags.ts';
import { listed } from './words.ts';

// Whether a repository has one version or several. Whatever has a version or tags is released, and goes on with the
// tags that it has, or else a note says that it is not.

export interface Layout {
  /** Nothing where there is one version. */
  separate?: { release: Keys; components: Outline['components'] };
  notes: string[];
}

/** A component to be. */
interface Part {
  package: Package;
  tagging: Tagging | undefined;
  /** Whether `workspaces: true` finds it. */
  isMember: boolean;
}

/** Changesets give each package a level of its own, so with them no two share a version. */
export async function readLayout(survey: Survey, detected: Detected, byChangesets: boolean): Promise<Layout> {
  const inventory = await takeInventory(survey, detected);
  const { root, members, loose } = inventory;
  const inner = innerParts(inventory);
  if (byChangesets ? inner.length === 0 : hasOneVersion(survey, detected, inner)) {
    // The repository's only chart follows its version, whichever it had.
    const charts = members.filter(({ ecosystem }) => ecosystem === 'Helm');
    const isFollowing = (each: Package): boolean =>
      [undefined, detected.version].includes(each.version) || (charts.length === 1 && charts[0] === each);
    const left = [...members, ...loose].filter((each) => !each.isPrivate && !isFollowing(each));
    const named = survey.tags.filter((tag) => !isNameless(tag));
    return { notes: [...packagesLeftOut(left), ...tagsLeftOut(named, [detected.tagFormat])] };
  }
  const { current, strays } = chooseTag(survey.tags.filter(isNameless));
  const nameless = current && `${current.prefix}{{version}}`;
  const parts = withRoot(survey, inventory, inner, nameless);
  const taggings = parts.flatMap(({ tagging }) => tagging ?? []);
  // A format for all would apply to Go modules too, and Go finds a module only by tags of its own format.
  const shared = parts.some((part) => part.package.ecosystem === 'Go') ? undefined : usualPattern(taggings);
  const left = [...(root ? [root] : []), ...loose.filter(({ isPrivate }) => !isPrivate)].filter(
    (each) => !parts.some((part) => part.package === each),
  );
  const entries = distinct(parts.map((part) => entryOf(survey, part, shared)));
  // The formats that a package had before its present one are not missed.
  const former = parts.flatMap((part) => (part.tagging ? possibleTaggings(part.package) : []));
  const formats = [...taggings, ...former].map(({ format }) => format);
  return {
    separate: {
      release: { workspaces: members.length > 0 || undefined, tag_format: shared, ignore_tags: strays[0] && strays },
      components: entries.filter(({ isNeeded }) => isNeeded).map(({ keys }) => keys),
    },
    notes: [describe(entries), ...packagesLeftOut(left), ...tagsLeftOut(survey.tags, formats)],
  };
}

/** A package that no workspace has counts if it has tags, or if nothing else gives it a version. */
function innerParts({ root, members, loose, taggings }: Inventory): Part[] {
  const isUnclaimed = ({ isPrivate, ecosystem }: Package): boolean =>
    !isPrivate && (!root || root.isPrivate) && !members.some((member) => member.ecosystem === ecosystem);
  return [...members, ...loose.filter((each) => taggings.has(each) || isUnclaimed(each))].map((each) => ({
    package: each,
    tagging: taggings.get(each),
    isMember: members.includes(each),
  }));
}

/** Packages that have no tags of their own, and move in step with the repository's version, are released as one. */
function hasOneVersion({ tags }: Survey, { source, version, tagFormat }: Detected, inner: Part[]): boolean {
  if (inner.some(({ tagging }) => tagging)) return false;
  if (inner.length === 0 || highestIn(tagFormat, tags) === version) return true;
  return (
    source !== undefined &&
    inner.every(({ package: each }) => each.isPrivate || [undefined, version].includes(each.version))
  );
}

/** `nameless` is the format of tags such as `v1.2.0`. They are the root's, unless it only holds a member that has them. */
function withRoot({ tags }: Survey, inventory: Inventory, inner: Part[], nameless: string | undefined): Part[] {
  const { root = BARE_ROOT, isRootMember, taggings } = inventory;
  const isProduct = isRootMember || taggings.has(root) || (root !== BARE_ROOT && !isHolder(root, inner));
  const lastOf = (format: string | undefined): number => tags.findLastIndex((tag) => formatOfTag(tag) === format);
  const plain = nameless === undefined ? undefined : { name: '', pattern: nameless, format: nameless };
  const named = taggings.get(root);
  const tagging = named && lastOf(named.format) > lastOf(nameless) ? named : plain;
  const all = [{ package: root, tagging, isMember: isRootMember }, ...inner];
  if (isProduct) return all;
  if (!plain) return inner;

  const last = highestIn(plain.format, tags);
  const [heir, ...rivals] = inner.filter((part) => !part.tagging && part.package.version === last);
  if (heir && rivals.length === 0) return inner.map((part) => (part === heir ? { ...part, tagging: plain } : part));
  // A team that once released everything together has made no such tag since its packages got their own.
  const firstNamed = tags.findIndex((tag) => inner.some((part) => part.tagging?.format === formatOfTag(tag)));
  return lastOf(nameless) > firstNamed ? all : inner;
}

/** The root of a workspace often has a version that means nothing: it is private, or is only a parent pom. */
function isHolder({ ecosystem, isPrivate }: Package, inner: Part[]): boolean {
  return (isPrivate || ecosystem === 'Maven') && inner.some((part) => part.package.ecosystem === ecosystem);
}

interface Entry {
  keys: Outline['components'][number];
  /** Whether the config has to list it. */
  isNeeded: boolean;
  /** The format of the tags that it has. */
  format: string | undefined;
}

function entryOf({ tags }: Survey, { package: each, tagging, isMember }: Part, shared: string | undefined): Entry {
  const { path, version, versionFile, ecosystem, isPrivate } = each;
  const [isRoot, isGo] = [path === '.', ecosystem === 'Go'];
  const usualName = each.name === '.' ? 'root' : nameOf(each);
  const isUsual = isGo && !isRoot ? tagging?.format === `${path}/v{{version}}` : tagging?.pattern === shared;
  const isBehind = tagging && (version === undefined || isLower(version, highestIn(tagging.format, tags) ?? version));
  const untagged = isRoot && !isMember ? 'v{{version}}' : undefined;
  const own = {
    tag_format: tagging ? (isUsual ? undefined : tagging.format) : untagged,
    version_from: isBehind && (versionFile || !isGo) ? 'tags' : undefined,
    version_file: isRoot && ROOT_MANIFEST.test(versionFile ?? '') === false ? versionFile : undefined,
  };
  const name = tagging && isUsual && !isGo ? tagging.name : usualName;
  // A private member gets tags only if it is listed.
  const isNeeded = !isMember || name !== usualName || Object.values(own).some(Boolean) || Boolean(tagging && isPrivate);
  return { keys: { name, path, ...own }, isNeeded, format: tagging?.format };
}

/** A component's version is looked for in these without being told. */
const ROOT_MANIFEST = /^(?:package\.json|Cargo\.toml|pyproject\.toml|pom\.xml|Chart\.yaml)$/;

/** Of those that share a name, all but the first are called by their directory, and keep their tags. */
function distinct(entries: Entry[]): Entry[] {
  const taken = new Set<string>();
  return entries.map((entry) => {
    const { name, path } = entry.keys;
    const isFree = !taken.has(name);
    taken.add(name);
    return isFree
      ? entry
      : { ...entry, isNeeded: true, keys: { ...entry.keys, name: String(path), tag_format: entry.format } };
  });
}

function describe(entries: Entry[]): string {
  const namesOf = (some: Entry[]): string => listed(some.map(({ keys }) => keys.name));
  const formats = entries.flatMap(({ format }) => format ?? []);
  const untagged = entries.filter(({ format }) => !format);
  const tags =
    formats.length === 0
      ? 'None of them has a tag yet.'
      : `Their tags look like ${listed(formats)}.${untagged[0] ? ` None was found for ${namesOf(untagged)}.` : ''}`;
  return `These have versions of their own, so each is a component: ${namesOf(entries)}. ${tags}`;
}

function packagesLeftOut(packages: Package[]): string[] {
  if (packages.length === 0) return [];
  const files = listed(packages.map(({ versionFile, path, version }) => `${versionFile ?? path} (${version})`));
  return [`No release changes the version in ${files}. To release a package, list its directory under components.`];
}

function tagsLeftOut(tags: string[], formats: string[]): string[] {
  const newest = new Map(tags.filter(splitTag).map((tag) => [formatOfTag(tag), tag]));
  const left = [...newest].flatMap(([format, tag]) => (format === tag || formats.includes(format) ? [] : tag));
  if (left.length === 0) return [];
  return [`No release goes on from ${listed(left)}. If such tags are still in use, give a component their tag_format.`];
}
