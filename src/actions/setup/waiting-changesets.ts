import { ChangesetFault, isChangeset, parseChangeset } from '../../release/changes/changeset.ts';
import { readTextFiles } from '../../release/manifests/text-files.ts';
import { findPackages } from '../../release/manifests/workspaces.ts';
import type { Survey } from './survey.ts';
import { listed } from './words.ts';

// Changesets with no .changeset/config.json to import, such as those that `expeditor change` writes.

/** Other tools keep such files too, under names of their own, and every release would fail on those. */
export async function hasOwnChangesets({ files, paths }: Survey): Promise<boolean> {
  const waiting = await readTextFiles(files, [...paths].filter(isChangeset));
  const named = new Set([...waiting].flatMap(([path, { text }]) => packagesNamedIn(path, text)));
  if (named.size === 0) return false;
  const packages = await findPackages(files, { members: true, paths: ['.'] });
  return packages.some(({ name }) => named.has(name));
}

/** For a config in which something else chooses the versions. */
export function notesOnUnreadChangesets({ paths }: Survey): string[] {
  const waiting = [...paths].filter(isChangeset);
  if (waiting.length === 0) return [];
  return [
    `This config does not read ${listed(waiting)}. To release by changesets, set release.bump_from to changesets, and run \`expeditor validate\`.`,
  ];
}

function packagesNamedIn(path: string, text: string): string[] {
  try {
    return [...parseChangeset(path, text).levels.keys()];
  } catch (fault) {
    if (fault instanceof ChangesetFault) return [];
    throw fault;
  }
}
