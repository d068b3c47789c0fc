import { z } from 'zod';
import { secretMap } from '../../config/secrets-schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import { defineAction, skipped } from '../action.ts';
import { imagesOf, manifestOf, withImage } from './find.ts';
import { tagImage } from './tagging.ts';

export const imageOptions = z.strictObject({
  secrets: secretMap.optional().describe("`DOCKER_USERNAME` and `DOCKER_PASSWORD`, in place of the server's."),
});

export const promoteImages = defineAction({
  summary:
    "Gives the version's [images](../how-to/publish-images.md) the channel's tag and, for a final release, `latest` and its series.",
  phase: 'post-commit',
  effect: 'outside',
  movesChannel: true,
  publishes: true,
  latestFrom: 'built_in:promote_docker_images',
  options: imageOptions,
  async run(context, { secrets }) {
    const { move } = context;
    const { version } = move;
    if (!version && move.cause !== 'promotion') return skipped('There is no version whose images could be tagged.');
    if (!version) throw new LastingFault(`${move.source} holds no version that we know of. Promote one by its number.`);
    const outside = context.outside();
    const images = await imagesOf(context, version, await outside.artifacts.list(version, 'image'));
    if (images.length === 0) {
      throw new LastingFault(`No build has reported an image of ${version}. List the images under docker_images.`);
    }
    const reasons: string[] = [];
    for (const image of images) {
      const reason = await withImage(outside.withRegistry, image.name, secrets, async (client) => {
        const manifest = await manifestOf(client, image);
        if (manifest) return tagImage(outside, client, { ...image, manifest }, move);
        throw new LastingFault(`${client.fullName} has no image of ${version}. Push it, then retry the run.`);
      });
      reasons.push(reason);
    }
    return { state: 'succeeded', reason: reasons.join(' ') };
  },
});
