import {
  formatOf,
  isCopied,
  type Manifest,
  mainManifests,
  readManifests,
  versionOf,
} from '../../release/manifests/index.ts';
import { ownManifests } from '../../release/manifests/ownership.ts';
import { readTextFiles, textsOf } from '../../release/manifests/text-files.ts';
import { parseCurrent } from '../../release/versions/bump.ts';
import { compareVersions } from '../../release/versions/version.ts';
import { versionIn } from '../../release/versions/version-file.ts';
import type { Files } from '../action.ts';
import { chooseTag, highestIn, type VersionTag } from './tags.ts';

export type ReadableFiles = Pick<Files, 'read' | 'list'>;

/** How a repository has been keeping its versions so far. */
export interface Detected {
  ecosystem: string | undefined;
  version: string;
  /** The file or tag that the version was read from. */
  source: string | undefined;
  versionFrom: 'file' | 'tags';
  versionFile: string;
  changelogFile: string;
  tagFormat: string;
  hasManifests: boolean;
  /** Tags of that format that are higher than the version, and are no releases. */
  strays: string[];
  /** Which tag was chosen, if others were passed over. */
  tagNote: string | undefined;
}

const FIRST_VERSION = '0.1.0';

const VERSION_FILES = ['VERSION', 'VERSION.txt', 'version.txt'];
const CHANGELOGS = [/^change_?log\.(?:md|markdown)$/i, /^(?:changes|history|news|releases)\.md$/i, /^changelog$/i];

export async function detect(files: ReadableFiles, tags: string[]): Promise<Detected> {
  const paths = await files.list();
  const found = await readTextFiles(
    files,
    paths.filter((path) => formatOf(path) && !isCopied(path)),
  );
  const manifests = readManifests(textsOf(found));
  const main = mainManifests(manifests);
  const { current: tag, strays, note } = chooseTag(tags);
  const plain = VERSION_FILES.find((name) => paths.includes(name));
  const manifest = main.find((each) => isKeptCurrent(each, tag));
  // A plain file comes first: manifests can be made to follow it, but nothing would keep it up to date.
  const file = plain ?? manifest?.path;
  const stated = file === undefined ? undefined : versionIn(file, await files.read(file));
  const version = stated ?? tag?.version ?? FIRST_VERSION;
  const tagFormat = `${tag?.prefix ?? 'v'}{{version}}`;
  // Go finds a module's versions by its tags, so a file that repeated them would serve nobody.
  const isTaggedModule = paths.includes('go.mod') && tag !== undefined && highestIn(tagFormat, [tag.tag]) !== undefined;
  return {
    ecosystem: (manifest ?? main[0] ?? manifests.find(({ directory }) => directory === '.'))?.format.ecosystem,
    version,
    source: file ?? (tag && `the tag ${tag.tag}`),
    versionFrom: file === undefined && isTaggedModule ? 'tags' : 'file',
    versionFile: file ?? 'VERSION',
    changelogFile: CHANGELOGS.flatMap((name) => paths.filter((path) => name.test(path)))[0] ?? 'CHANGELOG.md',
    tagFormat,
    // A crate in a directory of its own follows too, if it is at the same version.
    hasManifests: ownManifests(manifests, (file ?? tag) ? [version] : []).length > 0,
    strays,
    tagNote: note,
  };
}

/** Tools that release from tags leave a placeholder in the manifest, such as `0.0.0-development`. */
function isKeptCurrent(manifest: Manifest, tag: VersionTag | undefined): boolean {
  const version = versionOf(manifest) ?? '';
  return (
    parseCurrent(version) !== undefined && !version.startsWith('0.0.0-') && !(tag && compare(version, tag.version) < 0)
  );
}

function compare(a: string, b: string): number {
  const [left, right] = [parseCurrent(a), parseCurrent(b)];
  return left && right ? compareVersions(left, right) : 0;
}
