import { z } from 'zod';
import { LastingFault } from '../../lib/faults.ts';
import type { Artifact } from '../../release/artifacts/artifact.ts';
import type { Move } from '../../release/channels/move.ts';
import { isPrerelease } from '../../release/versions/order.ts';
import { npmPackagePublished } from '../../release/workloads/artifact-events.ts';
import { lookUpPackage, requireNoClash, trustedFor } from '../../services/registries/npm.ts';
import {
  mayChangeWhenPacked,
  parseSourceManifest,
  readManifest,
  registryNamedBy,
  type SourceManifest,
} from '../../services/registries/npm-file.ts';
import type { Registry, Target } from '../../services/registries/registry.ts';
import { type ActionContext, defineAction, type NeededPackage } from '../action.ts';
import { manifestsOf, npmPackages, whyNoNpmPackage } from './npm-build.ts';
import { requireHarmless } from './npm-client.ts';
import { npmRisks, npmShortfalls, type Source } from './npm-needs.ts';
import { type Cleared, isSigned, send } from './npm-send.ts';
import { describeStaged, type Staged, stagedShasum } from './npm-staging.ts';
import { addressOption, bytesOf, type ComponentContext, secretsOption, storedPackages } from './packages.ts';

export const publishNpmOptions = z.strictObject({
  registry: addressOption,
  access: z
    .enum(['public', 'restricted'])
    .optional()
    .describe('Who may install a new scoped package. The default is its `publishConfig.access`.'),
  stage: z
    .boolean()
    .optional()
    .describe(
      'Always [stage](../how-to/publish-to-npm.md#staged-publishing) a new version. By default that is done if the registry asks for it.',
    ),
  provenance: z
    .boolean()
    .optional()
    .describe(
      '`true` fails where no [provenance](../how-to/publish-to-npm.md#provenance) can be signed, and `false` signs none.',
    ),
  secrets: secretsOption,
});

type Options = z.output<typeof publishNpmOptions>;

export const publishNpmPackage = defineAction({
  summary: "Publishes the stored npm packages, and points the channel's dist-tag at them.",
  phase: 'post-commit',
  effect: 'outside',
  needsVersion: true,
  movesChannel: true,
  publishes: true,
  latestFrom: 'built_in:publish_npm_package',
  whyNotFor: whyNoNpmPackage,
  options: publishNpmOptions,
  async needs(context, options) {
    const sources = await Promise.all((await manifestsOf(context)).map((path) => sourceAt(context, path, options)));
    return {
      packages: sources.map((source) => neededFor(source, options)),
      lacks: (publisher) => npmShortfalls(publisher, sources, options),
      risks: npmRisks,
      builder: npmPackages.builder,
    };
  },
  async run(context, options) {
    const outside = context.outside();
    const { target } = context.move;
    const stored = await storedPackages(context, npmPackages);
    const unsent = await clearLater(context, stored.slice(1), options);
    const move = await taggedAs(context, stored);
    const sentences: string[] = [];
    const staged: Staged[] = [];
    for (const artifact of stored) {
      unsent.delete(artifact);
      const followers = [...unsent.values()];
      // A later package may need an earlier one, so none goes out ahead of one that waits.
      const wishes = { move, stage: options.stage || staged.length > 0, provenance: options.provenance, followers };
      const sent = await withCleared(context, artifact, options, (cleared) => send(outside, cleared, wishes));
      if (sent.staged) staged.push(sent.staged);
      else outside.artifacts.reached([artifact], target);
      sentences.push(...sent.sentences);
    }
    const [first, ...rest] = staged;
    if (first) return { state: 'waiting', reason: [describeStaged([first, ...rest]), ...sentences].join('\n') };
    for (const { name, version } of stored) outside.emit(npmPackagePublished(target, name, version));
    return { state: 'succeeded', reason: sentences.join(' ') };
  },
});

/** A version cannot be published twice, so what would stop a later package has to stop the first. Gives those not out yet. */
async function clearLater(
  context: ActionContext,
  later: Artifact[],
  options: Options,
): Promise<Map<Artifact, SourceManifest>> {
  const unsent = new Map<Artifact, SourceManifest>();
  for (const artifact of later) {
    await withCleared(context, artifact, options, async ({ registry, tarball, listing }) => {
      const { manifest } = tarball;
      await requireNoClash(registry, tarball, listing);
      if (listing.versions.has(manifest.version)) return;
      unsent.set(artifact, manifest);
      if (registry.credentials?.isMinted || isSigned(context.outside(), manifest, options.provenance))
        requireHarmless(manifest);
    });
  }
  return unsent;
}

/**
 * All of a repository's branches share a package's dist-tags. If 2.0.0-rc.1 took the channel's, 1.5.0 could not have
 * it, so a prerelease branch has its identifier as its one tag, whatever the channel.
 */
async function taggedAs({ move, config, outside }: ActionContext, stored: Artifact[]): Promise<Move> {
  const identifier =
    stored.some(({ version }) => isPrerelease(version)) && (await outside().prereleaseOfBranch(config));
  return identifier ? { ...move, target: identifier, final: false, backport: false } : move;
}

async function withCleared<Result>(
  context: ActionContext,
  artifact: Artifact,
  options: Options,
  work: (cleared: Cleared) => Promise<Result>,
): Promise<Result> {
  const outside = context.outside();
  const bytes = bytesOf(outside.artifacts, artifact);
  const manifest = await readManifest(await bytes.open());
  const { name } = manifest;
  return outside.withRegistry(targetOf(name, options), async (registry) => {
    requireNotPrivate(manifest);
    requireMeantFor(manifest, registry, options);
    const access = options.access ?? manifest.publishConfig?.access;
    const tarball = { manifest, bytes, access, stagedShasum: stagedShasum(outside, manifest) };
    return work({ registry, tarball, listing: await lookUpPackage(registry, name) });
  });
}

function targetOf(name: string, { registry: address, secrets }: Options): Target {
  return { kind: 'npm', name, address, secrets, trusted: trustedFor(name) };
}

async function sourceAt({ files }: ComponentContext, path: string, options: Options): Promise<Source> {
  const bytes = await files.read(path);
  if (!bytes)
    throw new LastingFault(`There is no ${path}. Under npm_packages, give each package its directory as path.`);
  const manifest = parseSourceManifest(path, bytes);
  const isAsPacked = !mayChangeWhenPacked(manifest);
  if (isAsPacked) requireNotPrivate(manifest);
  if (isAsPacked && (options.stage || options.provenance)) requireHarmless(manifest);
  return { target: targetOf(manifest.name, options), manifest, isAsPacked };
}

function neededFor({ target, manifest, isAsPacked }: Source, options: Options): NeededPackage {
  return {
    target,
    async isPublished(registry, version) {
      if (isAsPacked) requireMeantFor(manifest, registry, options);
      return (await lookUpPackage(registry, manifest.name)).versions.has(version.replace(/\+.*/, ''));
    },
  };
}

function requireNotPrivate({ name, private: isPrivate }: SourceManifest): void {
  if (!isPrivate) return;
  throw new LastingFault(`${name} is marked private. Take that out of its package.json, and release a new version.`);
}

/** A package that names another registry may not be for the public. Only the action's own `registry` overrules that. */
function requireMeantFor(manifest: SourceManifest, { address }: Registry, options: Options): void {
  const { name } = manifest;
  const meant = registryNamedBy(manifest);
  if (meant === undefined || meant === address || options.registry) return;
  throw new LastingFault(
    `The publishConfig of ${name} names ${meant}, but the server's registry is ${address}. ` +
      'Give the action the registry that you mean.',
  );
}
