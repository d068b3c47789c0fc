import { planSetup, type Setup } from '../../actions/setup/index.ts';
import { openDirectory } from './init-directory.ts';

const NEXT_STEPS = `Next:
  1. See what a merge would do:  expeditor plan --title "Fix a bug"
  2. Commit these files to the default branch.
  3. Install your Expeditor GitHub App on the repository. From then on, each merged pull request is released.`;

export async function init(directory: string | undefined, options: { json?: boolean }): Promise<void> {
  const { files, tags } = await openDirectory(directory);
  const setup = await planSetup(files, { tags });
  // The config comes last, so that a run that is cut short can be repeated with the same result.
  for (const { path, bytes } of setup.files.toReversed()) await files.write(path, bytes);
  console.log(options.json ? JSON.stringify(toJson(setup), null, 2) : describe(setup));
}

function toJson({ ecosystem, version, files, notes }: Setup): object {
  const changes = files.map(({ path, isNew }) => ({ path, change: isNew ? 'created' : 'updated' }));
  return { ecosystem: ecosystem ?? null, version, files: changes, notes };
}

function describe({ ecosystem, version, source, files, notes }: Setup): string {
  if (files.length === 0)
    return ['Nothing was changed.', ...(notes.length > 0 ? notes : ['It is set up already.'])].join(' ');
  const found = source
    ? `The version is ${version}, from ${source}.`
    : `No version was found, so it starts at ${version}.`;
  return [
    ecosystem ? `${found} The ecosystem is ${ecosystem}.` : found,
    files.map(({ path, isNew }) => (isNew ? `  Created ${path}` : `  Added the markers to ${path}`)).join('\n'),
    ...notes,
    NEXT_STEPS,
  ].join('\n\n');
}
