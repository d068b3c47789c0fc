import {
  builderFor,
  chooseReleases,
  listReleases,
  toPackage,
  type WithBuilder,
} from '../../../actions/habitat/packages.ts';
import { plannedPackages } from '../../../actions/habitat/plans.ts';
import type { Sources } from '../../../actions/sources.ts';
import { summarizeConfig } from '../../../config/summary.ts';
import type { Artifact } from '../../../release/artifacts/artifact.ts';
import { FIRST_CHANNEL } from '../../../release/channels/channels.ts';
import { type HabitatPackage, identOf } from '../../../services/registries/builder.ts';
import { withOutlet } from '../outlets.ts';
import { takeFromChannel } from '../queries/records.ts';
import type { Existence, Kind, MovedBack, Rollback } from './kind.ts';

const actions = ['built_in:promote_habitat_packages', 'built_in:promote_habitat_package'];

export const habitatPackages: Kind = {
  actions,

  exists: (services, project, { version, artifacts }) =>
    withOutlet(services, project, actions, ({ sources, withRegistry, secrets }) => {
      const withBuilder = builderFor(withRegistry, secrets);
      return artifacts.length > 0 ? findRecorded(withBuilder, artifacts) : findPlanned(withBuilder, sources, version);
    }),

  moveBack: (services, project, rollback) =>
    withOutlet(services, project, actions, async ({ withRegistry, secrets }) => {
      const result = await demote(builderFor(withRegistry, secrets), rollback);
      if (result.isMoved) await takeFromChannel(services.database, rollback.from.artifacts, rollback.channel);
      return result;
    }),
};

async function findRecorded(withBuilder: WithBuilder, artifacts: Artifact[]): Promise<Existence> {
  const packages = chooseReleases(artifacts, FIRST_CHANNEL);
  const lost: HabitatPackage[] = [];
  for (const each of packages) if (!(await withBuilder(each, (builder) => builder.find(each)))) lost.push(each);
  if (lost.length > 0) return { state: 'fail', reason: `Builder has no ${describe(lost)}.` };
  return { state: 'pass', reason: `Builder has ${describe(packages)}.` };
}

async function findPlanned(withBuilder: WithBuilder, sources: Sources, version: string): Promise<Existence> {
  const planned = await plannedPackages(sources);
  for (const plan of planned) {
    const found = await withBuilder(plan, (builder) => listReleases(builder, plan, version, [FIRST_CHANNEL]));
    if (found.length > 0) return { state: 'pass', reason: `Builder has ${describe(found)}.` };
  }
  const state = planned.length === 0 || promotesByHead(sources) ? 'unknown' : 'fail';
  return { state, reason: `Builder has no package of ${version}, and no build has reported one.` };
}

/** The packages at the head of a channel need not have the project's version. */
function promotesByHead({ config }: Sources): boolean {
  const { channels } = summarizeConfig(config);
  return config.subscriptions.some(
    ({ pattern }) => pattern.startsWith('project_promoted:') && channels.some((name) => pattern.includes(`:${name}:`)),
  );
}

/** Builder serves the highest package of a channel, so taking one out brings back the one before. */
async function demote(withBuilder: WithBuilder, { channel, from, to }: Rollback): Promise<MovedBack> {
  if (channel === FIRST_CHANNEL) {
    return { isMoved: false, reason: `Builder lets no package leave ${channel}. Release a higher version instead.` };
  }
  const shared = new Set(to.artifacts.map((artifact) => describe([toPackage(artifact)])));
  const inChannel = from.artifacts.filter(({ channels }) => channels.includes(channel)).map(toPackage);
  const leaving = inChannel.filter((each) => !shared.has(describe([each])));
  for (const each of leaving) await withBuilder(each, (builder) => builder.demote(each, channel));
  if (leaving.length === 0) return { isMoved: true, reason: `${to.version} has the same Habitat packages.` };
  const caveat = 'A Supervisor that has already updated keeps them, unless its update condition is track-channel.';
  return { isMoved: true, reason: `Demoted ${describe(leaving)} from ${channel}. ${caveat}` };
}

function describe(packages: HabitatPackage[]): string {
  return packages.map((each) => `${identOf(each)} (${each.target})`).join(', ');
}
