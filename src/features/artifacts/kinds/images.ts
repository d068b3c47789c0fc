import { imagesOf, manifestOf, type VersionImage, withImage } from '../../../actions/images/find.ts';
import { summarizeConfig } from '../../../config/summary.ts';
import { type Artifact, DigestMismatch } from '../../../release/artifacts/artifact.ts';
import { movingTags } from '../../../release/artifacts/images.ts';
import { isFinal } from '../../../release/channels/channels.ts';
import type { ImageClient } from '../../../services/registries/docker.ts';
import { type Outlet, withOutlet } from '../outlets.ts';
import { takeFromChannel } from '../queries/records.ts';
import { allMovedBack, type Existence, type Kind, type MovedBack, type Rollback } from './kind.ts';

const actions = ['built_in:promote_docker_images', 'built_in:tag_docker_image'];

export const images: Kind = {
  actions,

  exists: (services, project, { version, artifacts }) =>
    withOutlet(services, project, actions, async (outlet): Promise<Existence> => {
      const wanted = await imagesOf(outlet.sources, version, artifacts);
      if (wanted.length === 0) return { state: 'unknown', reason: `No build has reported an image of ${version}.` };
      const problems: string[] = [];
      for (const image of wanted) problems.push(...(await problemsOf(outlet, image)));
      if (problems.length > 0) return { state: 'fail', reason: problems.join(' ') };
      return { state: 'pass', reason: `The registry has ${version} of ${wanted.map(({ name }) => name).join(', ')}.` };
    }),

  moveBack: (services, project, rollback) =>
    withOutlet(services, project, actions, async ({ sources, withRegistry, secrets }) => {
      const { channel, from } = rollback;
      const final = isFinal(summarizeConfig(sources.config).channels, channel);
      const results: MovedBack[] = [];
      for (const image of from.artifacts.filter(({ channels }) => channels.includes(channel))) {
        const result = await withImage(withRegistry, image.name, secrets, (client) =>
          moveTagsBack(client, image, rollback, final),
        );
        if (result.isMoved) await takeFromChannel(services.database, [image], channel);
        results.push(result);
      }
      return allMovedBack(results);
    }),
};

async function problemsOf({ withRegistry, secrets }: Outlet, image: VersionImage): Promise<string[]> {
  try {
    const manifest = await withImage(withRegistry, image.name, secrets, (client) => manifestOf(client, image));
    return manifest ? [] : [`The registry has no ${image.name} ${image.version}.`];
  } catch (fault) {
    if (fault instanceof DigestMismatch) return [fault.message];
    throw fault;
  }
}

/** A tag that has since moved on to another version is not touched. */
async function moveTagsBack(
  client: ImageClient,
  { name, version, digest }: Artifact,
  { channel, to }: Rollback,
  final: boolean,
): Promise<MovedBack> {
  const recorded = to.artifacts.find((each) => each.name === name);
  const earlier = await manifestOf(client, { name, version: to.version, recorded });
  if (!earlier) {
    return {
      isMoved: false,
      reason: `The registry has no ${name} ${to.version}, so its tags still point at ${version}.`,
    };
  }
  const fitting = movingTags(to.version, channel, final).map(({ tag }) => tag);
  const moved: string[] = [];
  const stranded: string[] = [];
  for (const { tag } of movingTags(version, channel, final)) {
    const current = await client.digest(tag);
    if (current === digest && fitting.includes(tag)) await client.tag(tag, earlier);
    if (current === digest || current === earlier.digest) (fitting.includes(tag) ? moved : stranded).push(tag);
  }
  const done =
    moved.length > 0 ? `Pointed ${moved.join(', ')} of ${name} at ${to.version}.` : `Moved no tag of ${name}.`;
  const rest = ` ${version} keeps ${stranded.join(', ')}, which ${to.version} cannot have.`;
  return { isMoved: true, reason: stranded.length > 0 ? done + rest : done };
}
