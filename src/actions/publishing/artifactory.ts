import { LastingFault } from '../../lib/faults.ts';
import type { Artifact, NewArtifact } from '../../release/artifacts/artifact.ts';
import {
  type Artifactory,
  isSameFile,
  type ProductVersion,
  type RemoteFile,
} from '../../services/registries/artifactory.ts';

export interface Route {
  channels: string[];
  target: string;
  /** What earlier moves have recorded of the version. */
  known?: Artifact[];
}

type Located = RemoteFile & { channel: string };

/** A version's packages, for a move to `target`. */
export interface Survey {
  /** Those that are to be moved; or the target's own, if no earlier channel has any. */
  files: RemoteFile[];
  /** Those that the target lacks. */
  missing: Located[];
}

/** Looks, and changes nothing. Throws if the target has one of the files with other bytes. */
export async function survey(artifactory: Artifactory, subject: ProductVersion, route: Route): Promise<Survey> {
  const present = await artifactory.list(route.target, subject);
  const files = await locate(artifactory, subject, route);
  const twinOf = ({ path }: RemoteFile): RemoteFile | undefined => present.find((each) => each.path === path);
  const other = files.find((file) => !isSameFile(file, twinOf(file) ?? file));
  if (other) {
    throw new LastingFault(
      `Artifactory's ${route.target} already has ${other.path} of ${subject.product} ${subject.version} with other bytes. ` +
        'Release a new version.',
    );
  }
  return { files: files.length > 0 ? files : present, missing: files.filter((file) => !twinOf(file)) };
}

/** The files of the nearest earlier channel that has any. If the move to that one broke off, also those it left behind. */
async function locate(
  artifactory: Artifactory,
  subject: ProductVersion,
  { channels, target, known = [] }: Route,
): Promise<Located[]> {
  const files: Located[] = [];
  let behind: string[] | undefined;
  for (const channel of channels.slice(0, Math.max(0, channels.indexOf(target))).reverse()) {
    const listed = await artifactory.list(channel, subject);
    if (listed.length === 0) continue;
    files.push(...listed.filter(({ path }) => behind?.includes(path) ?? true).map((file) => ({ ...file, channel })));
    behind ??= known
      .filter((each) => each.name === subject.product && !each.channels.includes(channel))
      .map(({ variant }) => variant);
    behind = behind.filter((path) => !files.some((file) => file.path === path));
    if (behind.length === 0) break;
  }
  return files;
}

/** Copies what the target lacks. Each file is recorded first, which refuses one that has changed since it was seen. */
export async function copyVersion<Recorded>(
  artifactory: Artifactory,
  subject: ProductVersion,
  route: Route,
  record: (artifact: NewArtifact) => Promise<Recorded>,
): Promise<Recorded[]> {
  const { files, missing } = await survey(artifactory, subject, route);
  const recorded: Recorded[] = [];
  for (const { path, size, sha256 } of files) {
    const digest = sha256 ? `sha256:${sha256}` : null;
    const { product: name, version } = subject;
    recorded.push(await record({ kind: 'omnibus', name, version, variant: path, digest, size }));
  }
  for (const file of missing) await artifactory.copy(subject, file, file.channel, route.target);
  return recorded;
}
