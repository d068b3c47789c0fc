import { z } from 'zod';
import { listOf, repositoryPath } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import { pathMatcher } from '../../lib/glob.ts';
import { formatOf, isCopied, MARK, updateVersions } from '../../release/manifests/index.ts';
import { FIT_VERSION, requireVersion } from '../../release/versions/version-file.ts';
import { type ActionContext, defineAction, skipped } from '../action.ts';
import { readVersionOf } from './release-files.ts';
import { readTextFiles, textsOf } from './text-files.ts';

const MOST_NAMED = 10;

export const updateVersionFiles = defineAction({
  summary: `Copies the version into the project's manifests, their lock files, and lines marked ${MARK}.`,
  phase: 'pre-commit',
  effect: 'files',
  options: z.strictObject({
    files: listOf(repositoryPath)
      .optional()
      .describe('Paths or globs to set the version in, instead of those it finds. Lock files follow their manifests.'),
  }),
  async run(context, options) {
    const version = await currentVersion(context);
    const { release } = context;
    const previous = release?.previous ?? (await context.mergeFacts()).setByMerge?.previous;
    const { paths, named } = await findFiles(context, options.files ?? []);
    const files = await readTextFiles(context.files, paths);
    const { versionFile } = context.component;
    const edits = updateVersions(textsOf(files), { version, previous, versionFile, named });
    if (edits.size === 0) return skipped(`No manifest or marked line needs changing to ${version}.`);

    for (const [path, { encode }] of files) {
      const text = edits.get(path);
      if (text !== undefined) await context.files.write(path, encode(text));
    }
    const reason = `Set ${version} in ${enumerate([...edits.keys()].sort())}.`;
    return { state: 'succeeded', reason, subject: `Update version files to ${version}` };
  },
});

/** From the file and not from the bump, since a script may have rewritten it since. */
async function currentVersion(context: ActionContext): Promise<string> {
  const version = requireVersion(await readVersionOf(context));
  if (FIT_VERSION.test(version)) return version;
  throw new LastingFault(
    `${context.component.versionFile} holds ${JSON.stringify(version.slice(0, 60))}, which is not a version. ` +
      'Set it to one, such as 1.2.3.',
  );
}

/** The files to look at, and those of them that the config asks for. */
async function findFiles(
  { files, component }: ActionContext,
  patterns: string[],
): Promise<{ paths: string[]; named: string[] | undefined }> {
  const { versionFile, changelogFile: changelog } = component;
  const all = await files.list();
  const manifests = all.filter((path) => formatOf(path) && !isCopied(path));
  // Anyone can get the mark into the changelog, by way of a title.
  const marked = (await files.containing(MARK)).filter((path) => path !== changelog && !isCopied(path));
  if (patterns.length === 0) return { paths: [versionFile, ...manifests, ...marked], named: undefined };

  const named = patterns.flatMap((pattern) => {
    const matching = all.includes(pattern) ? [pattern] : [...manifests, ...marked].filter(pathMatcher(pattern));
    if (matching.length > 0) return matching;
    throw new LastingFault(`files names ${pattern}, but no such file holds a version. Correct it or remove it.`);
  });
  return { paths: [versionFile, ...manifests, ...named], named };
}

function enumerate(paths: string[]): string {
  const more = paths.length - MOST_NAMED;
  return paths.slice(0, MOST_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
