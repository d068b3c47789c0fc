import { changelogSettings } from '../../actions/releasing/release-files.ts';
import { readIfFit } from '../../config/read-if-fit.ts';
import { decodeText } from '../../lib/text-file.ts';
import { findListings } from '../../release/changelog/listing.ts';
import type { Component } from '../../release/component.ts';
import type { Ground } from './ground.ts';
import { isOneForMerges } from './scope.ts';

/**
 * The version that each of the run's merges is in already, by its number.
 * Another tool leaves no trace but in the changelog, and a staging area may let go of merges that are partly out.
 */
export async function releasedMerges(ground: Ground, component: Component): Promise<Map<number, string>> {
  const { execution, config, workspace, made, earlier } = ground;
  const { merges, ports } = execution;
  const released = new Map(
    made.flatMap(({ numbers, trailers: { version } }) =>
      version ? numbers.map((number) => [number, version] as const) : [],
    ),
  );
  // Another subscription may have written the line for this very release.
  if (merges.length === 0 || made.length > 0 || !isOneForMerges(component)) return released;
  const settings = changelogSettings({ config, repository: ports.repository }, component);
  const bytes = await readIfFit((path) => workspace.read(path), settings.file);
  const text = bytes ? decodeText(bytes).text : '';
  // In an earlier attempt a script may have pushed the line. Until that version is tagged, the line proves nothing.
  const planned = earlier?.releases.find(({ path }) => path === component.path);
  const unreleased = planned && !(await ports.git.tag(planned.tag)) ? planned.version : undefined;
  const listings = findListings(
    text,
    merges.map(({ number, merge }) => ({ number, commit: merge.commit })),
    settings,
  );
  for (const [position, { number }] of merges.entries()) {
    const version = listings[position]?.version;
    if (version && version !== unreleased) released.set(number, version);
  }
  return released;
}
