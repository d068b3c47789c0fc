import { z } from 'zod';
import type { Secrets } from '../../config/secrets-schema.ts';
import type { Artifact, NewArtifact } from '../../release/artifacts/artifact.ts';
import { BuilderClient, type HabitatPackage } from '../../services/registries/builder.ts';
import type { WithRegistry } from '../../services/registries/registry.ts';
import type { Planned } from './plans.ts';

const parts = z.object({
  origin: z.string(),
  name: z.string(),
  version: z.string(),
  release: z.string(),
  target: z.string(),
});

export type WithBuilder = <Result>(
  about: Pick<HabitatPackage, 'origin' | 'name'>,
  work: (builder: BuilderClient) => Promise<Result>,
) => Promise<Result>;

export function builderFor(withRegistry: WithRegistry, secrets: Secrets | undefined): WithBuilder {
  return (about, work) =>
    withRegistry({ kind: 'habitat', name: nameOf(about), secrets }, (registry) => work(new BuilderClient(registry)));
}

export function nameOf({ origin, name }: Pick<HabitatPackage, 'origin' | 'name'>): string {
  return `${origin}/${name}`;
}

/** A version that is built again has a new release, which is another artifact. `version` is the project's. */
export function toArtifact(version: string, built: HabitatPackage, more: Record<string, string> = {}): NewArtifact {
  const details = { ...parts.parse(built), ...more };
  return { kind: 'habitat', name: nameOf(built), version, variant: `${built.target} ${built.release}`, details };
}

export function toPackage({ details }: Artifact): HabitatPackage {
  return parts.parse(details);
}

/** One release of each package for each target: the newest that has reached `channel`, or else the newest. */
export function chooseReleases(artifacts: Artifact[], channel: string): HabitatPackage[] {
  const rank = (artifact: Artifact): string =>
    `${Number(artifact.channels.includes(channel))} ${artifact.details.release}`;
  const ranked = artifacts.toSorted((a, b) => rank(a).localeCompare(rank(b))).map(toPackage);
  return onePerTarget(ranked);
}

/** The last of each counts. */
export function onePerTarget(packages: HabitatPackage[]): HabitatPackage[] {
  return [...new Map(packages.map((each) => [`${nameOf(each)} ${each.target}`, each])).values()];
}

/** For each target, the newest release in the first of the channels that has one. */
export async function listReleases(
  builder: BuilderClient,
  { origin, name, targets }: Planned,
  version: string | undefined,
  channels: string[],
): Promise<HabitatPackage[]> {
  const releases: HabitatPackage[] = [];
  for (const target of targets) {
    let found: HabitatPackage | undefined;
    for (const channel of new Set(channels)) found ??= await builder.latest(channel, { origin, name, version, target });
    if (found) releases.push(found);
  }
  return releases;
}
