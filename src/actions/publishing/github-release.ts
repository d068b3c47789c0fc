import { posix } from 'node:path';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { flag, line } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import { sha256Of } from '../../lib/sha256.ts';
import { decodeText } from '../../lib/text-file.ts';
import type { Artifact } from '../../release/artifacts/artifact.ts';
import { releaseNotes } from '../../release/changelog/index.ts';
import { notesFor } from '../../release/changelog/notes.ts';
import { isLower, isPrerelease } from '../../release/versions/order.ts';
import { versionInTag } from '../../release/versions/tag.ts';
import { fillTemplate } from '../../release/workloads/template.ts';
import { type Asset, type EnsuredRelease, LONGEST_NOTES } from '../../services/github/releases.ts';
import { type ActionContext, defineAction, type Release } from '../action.ts';
import type { Artifacts } from '../outside.ts';
import { changelogSettings } from '../releasing/release-files.ts';
import { bytesOf, releaseOf, whyUnpublished } from './packages.ts';

const CHECKSUMS = 'SHA256SUMS';

/** Between the changelog's notes and the changes that landed too late for those. */
const LATE = '\n\n## Also in this release\n\n';
const LONGEST_LATE = 5000;

export const createGitHubRelease = defineAction({
  summary: "Makes a GitHub release of the version, with the changelog's notes and the stored files.",
  phase: 'post-commit',
  effect: 'outside',
  needsVersion: true,
  finalOnly: true,
  publishes: true,
  whyNotFor: async ({ component }) => whyUnpublished(component),
  options: z.strictObject({
    title: line.optional().describe('A template, which may use `{{tag}}`. The default is the product key and the tag.'),
    assets: flag.default(true).describe("Whether the version's stored files are attached, with their checksums."),
  }),
  async run(context, options) {
    const { config, move, variables, component } = context;
    const { github, artifacts, commitOf } = context.outside();
    const release = await releaseOf(context);
    const { version, tag } = release;
    if (!(await commitOf(release))) {
      throw new LastingFault(`There is no tag ${tag} to make a release of. Push it, then retry the run.`);
    }
    const title = options.title
      ? fillTemplate(options.title, {
          ...variables,
          ...(!component.isWhole && { component: component.name }),
          version,
          tag,
        })
      : [...(component.isWhole ? (config.product_key?.slice(0, 1) ?? []) : []), tag].join(' ');
    // Another component's version says nothing about this one's, so the one that ships later takes its place.
    const versionOf = (name = ''): string | undefined =>
      (versionInTag(component.tagFormat, name) ?? (component.isWhole ? name : undefined))?.replace(/^v/, '');

    const ensured = await github.releases.ensure({
      ...{ tag, title, notes: await notesOf(context, release), isPrerelease: isPrerelease(version) },
      assets: options.assets ? assetsOf(artifacts, await artifacts.list(version)) : [],
      supersedes: (latestTag) => !move.backport && !isLower(version, versionOf(latestTag)),
    });
    return { state: 'succeeded', reason: describe(ensured) };
  },
});

/** From the changelog, which people may have edited. A project that keeps none gets them from its history. */
async function notesOf(context: ActionContext, { version, tag }: Release): Promise<string> {
  const { files, date, move, repository, variables, config } = context;
  const settings = changelogSettings(context, context.component);
  const bytes = await files.read(settings.file);
  const history = { version, longest: LONGEST_NOTES, url: `${repository.htmlUrl}/commits/${encodeURI(tag)}` };
  const late = notesFor(await context.lateIn(version), { ...history, longest: LONGEST_LATE }, settings);
  const lateSize = late ? late.length + LATE.length : 0;
  const branch = variables.agent_id?.split(':')[1] ?? 'HEAD';
  const url = `${repository.htmlUrl}/blob/${encodeURI(`${branch}/${settings.file}`)}`;
  const request = {
    version,
    date,
    url,
    final: move.cause !== 'release' && move.final,
    longest: LONGEST_NOTES - lateSize,
  };
  const notes = bytes ? releaseNotes(decodeText(bytes).text, request, settings) : '';
  const isKept = config.subscriptions.some(({ actions }) =>
    actions.some(({ action }) => action === 'built_in:update_changelog'),
  );
  if (notes || (bytes && isKept) || config.compat === 'chef') return [notes, late].filter(Boolean).join(LATE);
  const planned = context.releases.find((each) => each.path === context.component.path && each.version === version);
  const { changes, previous } = await context.heldBy(version);
  return notesFor(changes, { ...history, previous, dependencies: planned?.dependencies }, settings);
}

/** The stored files, and a list that `sha256sum --check` reads. Files of one name are told apart by their variant. */
export function assetsOf(artifacts: Artifacts, recorded: Artifact[]): Asset[] {
  const assets = new Map<string, Asset>();
  // GitHub refuses an empty file.
  const stored = recorded.filter(({ isStored, size }) => isStored && size !== 0);
  for (const artifact of stored) {
    const plain = assetName(fileNameOf(artifact));
    const isShared = (other: Artifact): boolean =>
      other.digest !== artifact.digest && assetName(fileNameOf(other)) === plain;
    const name = plain === CHECKSUMS || stored.some(isShared) ? longName(artifact) : plain;
    assets.set(name, { name, digest: artifact.digest ?? '', ...bytesOf(artifacts, artifact) });
  }
  return assets.size > 0 ? [...assets.values(), checksumsOf([...assets.values()])] : [];
}

/** The variant of a file that a build has published is its path. */
function fileNameOf({ details, variant, name }: Artifact): string {
  return details.filename ?? (posix.basename(variant) || name);
}

function longName(artifact: Artifact): string {
  const file = fileNameOf(artifact);
  return assetName([artifact.name, artifact.variant.replace(file, ''), file].join('/').replace(/\/+/g, '-'));
}

/** GitHub would rename any other, and the checksums would then name files that are not there. */
function assetName(name: string): string {
  return name
    .replace(/[^\w.+-]+/g, '.')
    .replace(/\.{2,}/g, '.')
    .replace(/^\.|\.$/g, '');
}

function checksumsOf(assets: Asset[]): Asset {
  const text = Buffer.from(assets.map(({ name, digest }) => `${digest.replace('sha256:', '')}  ${name}\n`).join(''));
  const digest = `sha256:${sha256Of(text)}`;
  return { name: CHECKSUMS, digest, size: text.length, isDerived: true, open: async () => Readable.from([text]) };
}

function describe({ url, isNew, uploaded }: EnsuredRelease): string {
  const assets = uploaded > 0 ? ` Uploaded ${uploaded} ${uploaded === 1 ? 'asset' : 'assets'}.` : '';
  return `${isNew ? 'Published' : 'Found'} the release ${url}.${assets}`;
}
