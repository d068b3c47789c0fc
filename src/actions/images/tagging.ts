import { higherTags, type MovingTag, movingTags, tagOf } from '../../release/artifacts/images.ts';
import type { Move } from '../../release/channels/move.ts';
import { imagePublished } from '../../release/workloads/artifact-events.ts';
import type { ImageClient, Manifest } from '../../services/registries/docker.ts';
import type { Outside } from '../outside.ts';
import type { VersionImage } from './find.ts';

/** How many higher versions are asked for their digests, to learn whether one of them has a tag. */
const MOST_RIVALS = 500;

type Tagging = Pick<Move, 'target' | 'final' | 'backport' | 'displaced'>;

/** Gives an image the tags that its version may take, and announces each. Returns a sentence about it. */
export async function tagImage(
  { artifacts, emit }: Outside,
  client: ImageClient,
  { name, version, manifest }: VersionImage & { manifest: Manifest },
  tagging: Tagging,
): Promise<string> {
  const { digest } = manifest;
  const artifact = await artifacts.record({ kind: 'image', name, version, digest });
  const rivals = new Rivals(client, version);
  const taken: string[] = [];
  const left: string[] = [];
  for (const moving of movingTags(version, tagging.target, tagging.final)) {
    const { tag } = moving;
    const current = await client.digest(tag);
    if (current !== digest && !(await mayTake(moving, current, tagging, rivals))) {
      left.push(tag);
      continue;
    }
    if (current !== digest) await client.tag(tag, manifest);
    taken.push(tag);
    // At once, so that a rollback knows of the image even if a later tag fails.
    artifacts.reached([artifact], tagging.target);
    emit(imagePublished(tagging.target, { image: name, tag, digest, version }));
  }
  return [
    ...(taken.length > 0 ? [`Tagged ${name} ${version} as ${taken.join(', ')}.`] : []),
    ...(left.length > 0 ? [`Left ${left.join(', ')} of ${name} to a higher version.`] : []),
  ].join(' ');
}

async function mayTake(
  { series }: MovingTag,
  current: string | undefined,
  { backport, displaced }: Tagging,
  rivals: Rivals,
): Promise<boolean> {
  for (const tag of current && displaced ? [displaced, `v${displaced}`] : []) {
    if (current === (await rivals.digestOf(tag))) return true;
  }
  if (backport && series === '') return false;
  return !current || !(await rivals.include(current, series));
}

/** The higher versions of an image. The registry is asked, since it also has those from before our records. */
class Rivals {
  readonly #client: ImageClient;
  readonly #version: string;
  readonly #digests = new Map<string, string | undefined>();
  #tags: string[] | undefined;

  constructor(client: ImageClient, version: string) {
    this.#client = client;
    this.#version = version;
  }

  async include(digest: string, series: string): Promise<boolean> {
    this.#tags ??= await this.#client.tags();
    for (const tag of higherTags(this.#tags, this.#version, series).slice(0, MOST_RIVALS)) {
      if ((await this.digestOf(tag)) === digest) return true;
    }
    return false;
  }

  async digestOf(version: string): Promise<string | undefined> {
    if (!this.#digests.has(version)) this.#digests.set(version, await this.#client.digest(tagOf(version)));
    return this.#digests.get(version);
  }
}
