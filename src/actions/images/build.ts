import { LastingFault } from '../../lib/faults.ts';
import { tagOf } from '../../release/artifacts/images.ts';
import { FIRST_CHANNEL } from '../../release/channels/channels.ts';
import { tagName } from '../../release/versions/tag.ts';
import { imagePublished } from '../../release/workloads/artifact-events.ts';
import { fillTemplate } from '../../release/workloads/template.ts';
import { type ImageClient, type Manifest, RepositoryUnseen } from '../../services/registries/docker.ts';
import { type ActionContext, defineAction, skipped } from '../action.ts';
import type { ImageBuilder } from '../outside.ts';
import { imageTarget, listedName, manifestOf, type VersionImage, withImage } from './find.ts';
import { imageOptions } from './promote.ts';
import { tagImage } from './tagging.ts';

interface Recipe extends VersionImage {
  buildArgs: Record<string, string>;
}

export const buildImages = defineAction({
  summary: "Builds each of `docker_images` from the version's `Dockerfile` with a container engine, and pushes it.",
  phase: 'post-commit',
  effect: 'outside',
  publishes: true,
  latestFrom: 'built_in:promote_docker_images',
  options: imageOptions,
  async needs({ config }, { secrets }) {
    // The owner that a lone word stands below is not in the files.
    const named = config.docker_images.filter(({ name }) => name.includes('/'));
    const packages = named.map(({ name }) => ({ target: imageTarget(name, secrets) }));
    return {
      programs: [['docker', 'podman']],
      packages,
      lacks: async ({ grants, project }) =>
        grants.containers ? [] : [`It needs "containers: true" for ${project}. Ask for it in the policy file.`],
    };
  },
  async run(context, { secrets }) {
    const { version } = context.move;
    if (!version) return skipped('There is no version to build an image of.');
    const outside = context.outside();
    const builder = await outside.imageBuilder();
    const records = await outside.artifacts.list(version, 'image');
    const { docker_images: listed } = context.config;
    if (listed.length === 0) throw new LastingFault('The config names no image. List it under docker_images.');
    const reasons: string[] = [];
    for (const { name: written, build_args: buildArgs } of listed) {
      const name = listedName(context, written);
      const recipe = { name, version, buildArgs, recorded: records.find((each) => each.name === name) };
      reasons.push(
        await withImage(outside.withRegistry, name, secrets, (client) => provide(context, builder, client, recipe)),
      );
    }
    return { state: 'succeeded', reason: reasons.join(' ') };
  },
});

/** An image that is in the registry is never built again, since that would give its version other bytes. */
async function provide(
  context: ActionContext,
  builder: ImageBuilder,
  client: ImageClient,
  recipe: Recipe,
): Promise<string> {
  const { name, version } = recipe;
  const found = await manifestOf(client, recipe).catch((fault: unknown) => {
    // The first push makes the repository. If it is somebody else's, that push is refused.
    if (fault instanceof RepositoryUnseen && !recipe.recorded) return undefined;
    throw fault;
  });
  const manifest = found ?? (await build(context, builder, client, recipe));
  const outside = context.outside();
  const tagging = { target: FIRST_CHANNEL, final: false, backport: false };
  const tagged = await tagImage(outside, client, { ...recipe, manifest }, tagging);
  outside.emit(imagePublished(FIRST_CHANNEL, { image: name, tag: tagOf(version), digest: manifest.digest, version }));
  return `${found ? 'The registry already has' : 'Built and pushed'} ${name} ${version}. ${tagged}`;
}

async function build(
  { component, variables, move }: ActionContext,
  builder: ImageBuilder,
  client: ImageClient,
  recipe: Recipe,
): Promise<Manifest> {
  const { version, recorded } = recipe;
  if (recorded) throw new LastingFault(`${client.fullName} has lost ${version}. Restore it, or release a new version.`);
  const values = { channel: move.target, ...variables, version };
  const own = Object.entries(recipe.buildArgs).map(([name, value]) => [name, fillTemplate(value, values)]);
  await builder({
    gitTag: tagName(component.tagFormat, version),
    reference: `${client.fullName}:${tagOf(version)}`,
    buildArgs: { VERSION: version, CHANNEL: move.target, ...Object.fromEntries(own) },
    registry: client.registry,
  });
  const pushed = await manifestOf(client, recipe);
  if (pushed) return pushed;
  throw new LastingFault(`The engine has pushed ${version}, but ${client.fullName} does not have it. Check the log.`);
}
