import { inDependencyOrder } from '../../lib/dependency-order.ts';
import type { Component, Ties } from '../../release/component.ts';
import { presentExtraFiles, setExtraFiles } from '../../release/manifests/extra/index.ts';
import { formatOf, isCopied, isFollowed, isGemspec, MARK, updateVersions } from '../../release/manifests/index.ts';
import { readTextFiles, textsOf } from '../../release/manifests/text-files.ts';
import type { ActionContext, Files, Release } from '../action.ts';
import { writeChanged } from './edits.ts';
import { followReleases, namedFiles, type Releases } from './follow-releases.ts';

const MOST_NAMED = 10;

/** A build changes only the ranges that its version would break. */
export const UNTIED: Ties = {
  dependents: 'never',
  fixed: [],
  linked: [],
  raiseRanges: 'never',
  raisePeerRanges: false,
};

type Settings = Omit<Component, 'name' | 'path'>;

export interface Stamp {
  version: string;
  /** The project's version until now, where that is known. */
  previous?: string | undefined;
  /** Paths or globs to set it in, instead of those that are found. */
  patterns?: string[] | undefined;
  /** The manifest of a package that is being built. It is the project's own wherever it lies and whatever it holds. */
  source?: string | undefined;
  date?: Date | undefined;
}

/** Sets a version in the manifests, lock files, marked lines and extra files, and returns the paths that changed. */
export async function stampVersion(files: Files, settings: Settings | Component, stamp: Stamp): Promise<string[]> {
  const { version, previous, source, date, patterns = [] } = stamp;
  if ('path' in settings && !settings.isWhole) {
    const releases = [{ path: settings.path, version, previous }];
    return followReleases(
      files,
      { components: [settings], releases, ties: UNTIED },
      { ownFiles: true, patterns, date },
    );
  }
  const all = new Set(await files.list());
  const { paths, named } = await findFiles(files, all, settings, patterns);
  const extras = presentExtraFiles(settings.extraFiles, all);
  const read = await readTextFiles(files, [...paths, ...(source ? [source] : []), ...extras.map(({ path }) => path)]);
  const { versionFile, versionFrom } = settings;
  const texts = textsOf(read);
  await setExtraFiles(texts, extras, { version, known: previous ? [previous] : [], date });
  const edits = updateVersions(texts, { version, previous, versionFile, versionFrom, named, source });
  return writeChanged(files, read, new Map([...texts, ...edits]));
}

/**
 * Sets the versions of the components that the step's own needs, where only tags have them. Their manifests may say
 * `0.0.0`, and the package that is built would ask for that.
 */
export async function stampDependencies(files: Files, context: ActionContext, release: Release): Promise<void> {
  if (!context.component.package?.dependencies.length) return;
  const byPath = new Map((await context.components()).map((each) => [each.path, each]));
  const needed = inDependencyOrder([context.component], (each) =>
    (each.package?.dependencies ?? []).flatMap(({ path }) => byPath.get(path) ?? []),
  );
  const components = needed.filter(
    (each) => each.path !== context.component.path && each.versionFrom === 'tags' && each.package?.version,
  );
  const releases: Releases['releases'] = [];
  for (const each of components) {
    const version = await context.versionBeside(release, each);
    if (version !== undefined) releases.push({ path: each.path, version });
  }
  await followReleases(files, { components: needed, releases, ties: UNTIED }, { ownFiles: true });
}

export function describeStamp(version: string, changed: string[]): string {
  if (changed.length === 0) return `No manifest or marked line needs changing to ${version}.`;
  const more = changed.length - MOST_NAMED;
  return `Set ${version} in ${changed.slice(0, MOST_NAMED).join(', ')}${more > 0 ? ` and ${more} more` : ''}.`;
}

/** The files to look at, and those of them that the config asks for. */
async function findFiles(
  files: Files,
  all: Set<string>,
  { versionFrom, versionFile, changelogFile: changelog }: Settings,
  patterns: string[],
): Promise<{ paths: string[]; named: string[] | undefined }> {
  const followed = [...all].filter(isFollowed);
  // Anyone can get the mark into the changelog, by way of a title.
  const marked = (await files.containing(MARK)).filter((path) => path !== changelog && !isCopied(path));
  if (patterns.length === 0) return { paths: [versionFile, ...followed, ...marked], named: undefined };

  const isManifest = (path: string): boolean => Boolean(formatOf(path)) || (versionFrom === 'tags' && isGemspec(path));
  const named = namedFiles(patterns, all, [
    ...followed.filter((path) => isManifest(path) && !isCopied(path)),
    ...marked,
  ]);
  return { paths: [versionFile, ...followed, ...named], named };
}
