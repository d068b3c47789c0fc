import { LastingFault } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';
import { formats } from '../manifests/formats.ts';
import { LONGEST_VERSION, readVersion, tooLong } from '../manifests/version-file.ts';

/** Only a bump has to understand a version. One that a person wrote need only be fit for a tag and a heading. */
export const FIT_VERSION = /^\d[\w.+-]{0,255}$/;

const ADD_IT = 'Add it with the current version, such as 0.1.0, or set release.version_file.';

export interface VersionFile {
  path: string;
  version: string | undefined;
  /** Why there is no version, if there is none. */
  problem: string;
  /** Where versions are only tags: there are some, but in another format. */
  isMisnamed?: boolean;
}

/** A version that a merged pull request wrote into the version file. */
export interface VersionSetByMerge {
  version: string;
  previous: string | undefined;
  /** The pull request added the file. */
  isNewFile: boolean;
  isTagged: boolean;
  /** A later merge has been released first. */
  isOvertaken: boolean;
}

export function versionIn(path: string, bytes: Uint8Array | undefined): string | undefined {
  return bytes && readVersion(path, decodeText(bytes).text);
}

/** What to do about a repository's version file that does not exist. Often a manifest at the root has the version. */
export async function remedyForMissing(read: (path: string) => Promise<Uint8Array | undefined>): Promise<string> {
  for (const [name, { isLock }] of formats) {
    if (isLock || name.includes('*')) continue;
    const version = versionIn(name, await read(name).catch(() => undefined));
    // Tools that release from tags leave a placeholder, such as `0.0.0-development`.
    if (version && FIT_VERSION.test(version) && !version.startsWith('0.0.0-'))
      return `To use the version in ${name}, set release.version_file: ${name}. Or add the file, with ${version} in it.`;
  }
  return ADD_IT;
}

export function versionFileOf(path: string, bytes: Uint8Array | undefined, ifMissing = ADD_IT): VersionFile {
  const problem = bytes
    ? `${path} states no version of its own. Give it one, such as 0.1.0, or set release.version_file to the file that does.`
    : `The version file ${path} does not exist. ${ifMissing}`;
  const version = versionIn(path, bytes);
  if (version === undefined || version.length <= LONGEST_VERSION) return { path, version, problem };
  return { path, version: undefined, problem: tooLong(path, version) };
}

export function requireVersion({ version, problem }: VersionFile): string {
  if (version === undefined) throw new LastingFault(problem);
  return version;
}

/**
 * The version that a merge set by hand, if it can still be released. It cannot once the branch has released something
 * later, or if the pull request only added the file to record a version that is out. The merge then gets a bump.
 */
export function versionSetByMerge(file: VersionFile, set: VersionSetByMerge | undefined): string | undefined {
  if (!set) return undefined;
  const hasMovedOn = set.version !== file.version;
  if (!FIT_VERSION.test(set.version)) {
    // Once someone has fixed the file, the pull request is released like any other.
    if (hasMovedOn) return undefined;
    throw new LastingFault(
      `The pull request set ${file.path} to ${JSON.stringify(set.version.slice(0, 60))}, which is not a version. ` +
        'Set it to one, such as 1.2.3, then retry the run.',
    );
  }
  const isTooLate = hasMovedOn ? set.isTagged || set.isOvertaken : set.isNewFile && set.isTagged;
  return isTooLate ? undefined : set.version;
}
