import { posix } from 'node:path';
import { secretMap } from '../../config/secrets-schema.ts';
import { registryAddress } from '../../config/settings/registry-settings.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Artifact, ArtifactKind, NewArtifact } from '../../release/artifacts/artifact.ts';
import { isSameRelease } from '../../release/artifacts/packages.ts';
import type { Component } from '../../release/component.ts';
import { MARK } from '../../release/manifests/index.ts';
import { tagName } from '../../release/versions/tag.ts';
import { requireVersion } from '../../release/versions/version-file.ts';
import type { Upload } from '../../services/registries/http.ts';
import type { ActionContext, Files, Outcome, Release } from '../action.ts';
import type { Artifacts, BuiltPackage, PackageBuild } from '../outside.ts';
import { stampDependencies, stampVersion } from '../releasing/stamp.ts';

// What the packages of all ecosystems share: each is built once, kept in our store, and published from there.

export const addressOption = registryAddress
  .optional()
  .describe("Another address than the server's. It needs `secrets`.");

export const secretsOption = secretMap
  .optional()
  .describe("Its own [credentials](publishing.md#credentials), in place of the server's.");

export interface PackageKind {
  kind: ArtifactKind;
  noun: string;
  builder: string;
  /** The build of the package that this file of the repository describes. */
  buildOf(source: string, release: Release): Omit<PackageBuild, 'release'>;
  /** Edits the files of a release for that build alone. */
  prepare?(files: Files, source: string, context: ActionContext): Promise<void>;
  /** The files of one package differ in their `variant`. */
  identify(built: BuiltPackage): Promise<Identity>;
  /** Whether a package's own version is the release's, where the ecosystem spells versions in a way of its own. */
  isSameRelease?(stated: string, version: string): boolean;
}

interface Identity extends Pick<NewArtifact, 'name' | 'variant' | 'details'> {
  /** As the package itself has it. */
  version: string;
  filename: string;
}

/** A component that gets no tag is not for the public. */
export function whyUnpublished({ name, isTagged }: Component): string | undefined {
  return isTagged ? undefined : `${name} gets no tag, so it is not published.`;
}

/** One subscription may serve every component, so one that is private, or has no such package, is passed over. */
export function whyNoPackage(component: Component, { noun }: PackageKind, sources: string[]): string | undefined {
  if (component.package?.isPrivate) return `${component.name} is private, so it is not published.`;
  return whyUnpublished(component) ?? (sources.length === 0 ? `${component.name} has no ${noun}.` : undefined);
}

/** Those of the files that belong to the component, and not to another that lies within it. */
export async function ownedBy({ component, components }: ComponentContext, files: string[]): Promise<string[]> {
  const holds = ({ path }: Component, file: string): boolean => path === '.' || file.startsWith(`${path}/`);
  const inside = files.filter((file) => holds(component, file));
  if (inside.every((file) => posix.dirname(file) === component.path)) return inside;
  const inner = (await components()).filter(
    ({ path }) => path !== component.path && path !== '.' && holds(component, path),
  );
  return inside.filter((file) => !inner.some((other) => holds(other, file)));
}

export type ComponentContext = Pick<ActionContext, 'component' | 'components' | 'config' | 'files'>;

/** The release that a step acts on. Where the workload names none, a merge goes by the version file. */
export async function releaseOf(context: ActionContext): Promise<Release> {
  const { move, component } = context;
  if (move.version === undefined && move.cause !== 'release') {
    throw new LastingFault(`It is not known which version is in ${move.source}. Promote a version by its number.`);
  }
  const version = move.version ?? requireVersion(await context.currentVersion());
  return { version, tag: tagName(component.tagFormat, version) };
}

/** Builds those of the sources that the store has no package of. One whose bytes are gone has to come out the same. */
export async function buildPackages(context: ActionContext, kind: PackageKind, sources: string[]): Promise<Outcome> {
  const release = await releaseOf(context);
  const { component } = context;
  const { artifacts, buildPackage } = context.outside();
  const stored: Artifact[] = [];
  for (const each of await artifacts.list(release.version, kind.kind))
    if (await artifacts.isIntact(each)) stored.push(each);
  const whole = wholeSources(stored);
  const built: Artifact[] = [];
  for (const source of sources.filter((each) => !whole.has(each))) {
    const keep = async (files: BuiltPackage[]): Promise<void> => {
      const counts = { packages: String(sources.length), ...(files.length > 1 && { files: String(files.length) }) };
      const identified = await Promise.all(files.map(async (file) => ({ file, ...(await kind.identify(file)) })));
      for (const { version } of identified) requireReleaseVersion(kind, source, version, release, component);
      for (const { file, version, filename, ...identity } of identified) {
        // An attempt that was cut off between two files has stored the first, perhaps with other bytes.
        if (stored.some(({ details }) => details.source === source && details.filename === filename)) continue;
        const details = { ...identity.details, source, filename, package_version: version, ...counts };
        const artifact = { ...identity, kind: kind.kind, version: release.version, details };
        built.push(await artifacts.store(artifact, file.open()));
      }
    };
    const prepare = async (files: Files): Promise<void> => {
      await stampDependencies(files, context, release);
      if (component.versionFrom === 'tags') await stampVersion(files, component, { version: release.version, source });
      await kind.prepare?.(files, source, context);
    };
    await buildPackage({ ...kind.buildOf(source, release), release, prepare }, keep);
  }
  const sentences = [
    ...(built.length > 0 ? [`Built ${filenames(built)}.`] : []),
    ...(stored.length > 0 ? [`The store already has ${filenames(stored)}.`] : []),
  ];
  return { state: 'succeeded', reason: sentences.join(' ') };
}

/** The sources of which every file is among the artifacts. */
function wholeSources(stored: Artifact[]): Set<string | undefined> {
  const isWhole = ({ details: { source, files = '1' } }: Artifact): boolean =>
    stored.filter(({ details }) => details.source === source).length >= Number(files);
  return new Set(stored.filter(isWhole).map(({ details }) => details.source));
}

function requireReleaseVersion(
  kind: PackageKind,
  source: string,
  stated: string,
  { version }: Release,
  { versionFrom }: Component,
): void {
  if ((kind.isSameRelease ?? isSameRelease)(stated, version)) return;
  const remedy =
    versionFrom === 'tags'
      ? `Put ${MARK} in a comment on the line that holds it`
      : 'Have built_in:update_version_files or a script keep it up to date';
  throw new LastingFault(
    `${source} gives the version ${stated}, but the release is ${version}. ${remedy}, and release a new version.`,
  );
}

/** All of a version's packages, or a fault: publishing never builds, and never publishes part of a release. */
export async function storedPackages(
  context: ActionContext,
  { kind, noun, builder }: PackageKind,
): Promise<Artifact[]> {
  const { version } = await releaseOf(context);
  const stored = await context.outside().artifacts.list(version, kind);
  const problem = whyIncomplete(stored, noun, version);
  if (!problem) return stored;
  throw new LastingFault(`${problem} Retry the run in which ${builder} failed, or release a version with that action.`);
}

export function whyIncomplete(stored: Artifact[], noun: string, version: string): string | undefined {
  const expected = Math.max(1, ...stored.map(({ details }) => Number(details.packages ?? 1)));
  if (stored.length === 0) return `No ${noun} of ${version} has been built.`;
  const whole = wholeSources(stored).size;
  return whole < expected ? `Only ${whole} of the ${expected} ${noun}s of ${version} have been built.` : undefined;
}

export function bytesOf(artifacts: Artifacts, artifact: Artifact): Upload {
  return { size: artifact.size ?? 0, open: () => artifacts.open(artifact) };
}

function filenames(artifacts: Artifact[]): string {
  return artifacts.map(({ details, name }) => details.filename ?? name).join(', ');
}
