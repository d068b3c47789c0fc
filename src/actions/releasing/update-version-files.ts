import { z } from 'zod';
import { hasComponents, tiesOf } from '../../config/components.ts';
import { listOf, repositoryPath } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import { listSome } from '../../lib/text.ts';
import type { Component } from '../../release/component.ts';
import { formatOf, MARK } from '../../release/manifests/index.ts';
import { FIT_VERSION, requireVersion } from '../../release/versions/version-file.ts';
import { type ActionContext, defineAction, type Outcome, skipped } from '../action.ts';
import { followReleases, type Releases } from './follow-releases.ts';
import { describeStamp, type Stamp, stampVersion } from './stamp.ts';

export const updateVersionFilesOptions = z.strictObject({
  files: listOf(repositoryPath)
    .optional()
    .describe('Paths or globs to set the version in, instead of those it finds. Lock files follow their manifests.'),
});

const NO_VERSION = 'This run has released no version and is about none, so there is none to set.';

export const updateVersionFiles = defineAction({
  summary: `Copies the version into the project's manifests, their lock files, and lines marked ${MARK}.`,
  phase: 'pre-commit',
  effect: 'files',
  stamps: true,
  options: updateVersionFilesOptions,
  async run(context, options) {
    if (hasComponents(context.config)) return updateComponents(context, options.files);
    const stamp = context.component.versionFrom === 'tags' ? fromRun(context) : await fromVersionFile(context);
    if (!stamp) return skipped(NO_VERSION);
    const changed = await stampVersion(context.files, context.component, {
      ...stamp,
      patterns: options.files,
      date: context.date,
    });
    return outcomeOf(context, stamp.version, changed, [context.component]);
  },
});

async function updateComponents(context: ActionContext, patterns: string[] | undefined): Promise<Outcome> {
  const { files, config, date } = context;
  const releases = context.releases.length > 0 ? context.releases : await ownRelease(context);
  const [first] = releases;
  if (!first) return skipped(NO_VERSION);
  const components = await context.components();
  const changed = await followReleases(
    files,
    { components, releases, ties: tiesOf(config) },
    { ownFiles: true, patterns, date },
  );
  const versions = releases.length === 1 ? first.version : `the versions of ${releases.length} components`;
  const released = new Set(releases.map(({ path }) => path));
  return outcomeOf(
    context,
    versions,
    changed,
    components.filter(({ path }) => released.has(path)),
  );
}

/** A manifest that is a version file has been edited by the bump, and must not seem to have been passed over. */
function outcomeOf(context: ActionContext, versions: string, changed: string[], components: Component[]): Outcome {
  const reason = describeStamp(versions, changed);
  if (changed.length > 0) return { state: 'succeeded', reason, subject: `Update version files to ${versions}` };
  const manifests = components.flatMap(({ versionFrom, versionFile }) =>
    versionFrom === 'file' && formatOf(versionFile) ? versionFile : [],
  );
  if (manifests.length === 0) return skipped(reason);
  if (context.release || context.releases.length > 0)
    return skipped(`The bump has already set ${versions} in ${listSome(manifests)}, and no other file needs changing.`);
  const have = manifests.length === 1 ? 'has' : 'have';
  return skipped(
    `${listSome(manifests)} already ${have} ${versions}. No other manifest or marked line needs changing.`,
  );
}

/** For a run that releases nothing, and is about one component. */
async function ownRelease(context: ActionContext): Promise<Releases['releases']> {
  const { isWhole, path, versionFrom } = context.component;
  if (isWhole) return [];
  const stamp = versionFrom === 'tags' ? fromRun(context) : await fromVersionFile(context);
  return stamp ? [{ path, version: stamp.version, previous: stamp.previous }] : [];
}

function fromRun({ release, move }: ActionContext): Stamp | undefined {
  const version = release?.version ?? move.version;
  if (version === undefined) return undefined;
  if (FIT_VERSION.test(version)) return { version, previous: release?.previous };
  throw new LastingFault(
    `The workload names ${JSON.stringify(version.slice(0, 60))}, which is not a version. Name one, such as 1.2.3.`,
  );
}

/** From the file and not from the bump, since a script may have rewritten it since. */
async function fromVersionFile(context: ActionContext): Promise<Stamp> {
  const version = requireVersion(await context.currentVersion());
  if (!FIT_VERSION.test(version)) {
    throw new LastingFault(
      `${context.component.versionFile} holds ${JSON.stringify(version.slice(0, 60))}, which is not a version. ` +
        'Set it to one, such as 1.2.3.',
    );
  }
  return { version, previous: context.release?.previous ?? (await context.mergeFacts()).setByMerge?.previous };
}
