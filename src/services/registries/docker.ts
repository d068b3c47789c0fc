import { z } from 'zod';
import { HttpRefusal, LastingFault } from '../../lib/faults.ts';
import { sha256Of } from '../../lib/sha256.ts';
import { locateImage } from '../../release/artifacts/images.ts';
import { answerChallenge } from './docker-auth.ts';
import type { Call, Reply } from './http.ts';
import type { Registry } from './registry.ts';

/** A registry converts or hides a manifest whose type is not asked for. */
const MANIFEST_TYPES = [
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.oci.image.manifest.v1+json',
  'application/vnd.docker.distribution.manifest.list.v2+json',
  'application/vnd.docker.distribution.manifest.v2+json',
];
const ACCEPT = { accept: MANIFEST_TYPES.join(', ') };
const MOST_PAGES = 1000;

const tagList = z.object({ tags: z.array(z.string()).nullish() });

/** An image's manifest, or the index of one for several platforms. It is never parsed, so its digest cannot change. */
export interface Manifest {
  type: string;
  bytes: Buffer;
  digest: string;
}

/**
 * The login is good, and the registry shows it no such repository. Docker Hub says 401 whether there is none yet or it
 * is somebody else's, so as to give away no private name.
 */
export class RepositoryUnseen extends HttpRefusal {
  constructor(fullName: string) {
    super(
      401,
      `${fullName} does not exist, or the login may not read it. Check its name, and what the login is allowed to do.`,
    );
  }
}

/** One image's tags and manifests, over the registry API. */
export class ImageClient {
  readonly registry: Registry;
  /** With its host, as a container engine wants it. */
  readonly fullName: string;
  readonly #path: string;
  #access: 'pull' | 'pull,push' = 'pull';
  #authorization: string | undefined;

  constructor(registry: Registry, written: string) {
    const { host, path } = locateImage(registry.address, written);
    this.registry = registry;
    this.fullName = `${host}/${path}`;
    this.#path = path;
  }

  /** By a tag or a digest. */
  async manifest(reference: string): Promise<Manifest | undefined> {
    const { status, headers, body } = await this.#call({ path: this.#at(reference), headers: ACCEPT, allow: [404] });
    if (status === 404) return undefined;
    const type = headers['content-type']?.split(';')[0]?.trim() ?? '';
    if (!MANIFEST_TYPES.includes(type)) {
      throw new LastingFault(
        `${this.fullName} has ${reference} as "${type}", which cannot be tagged. Push it as an OCI or Docker schema 2 image.`,
      );
    }
    return { type, bytes: body, digest: `sha256:${sha256Of(body)}` };
  }

  /** Docker Hub does not count this as a pull. */
  async digest(tag: string): Promise<string | undefined> {
    const { status, headers } = await this.#call({
      method: 'HEAD',
      path: this.#at(tag),
      headers: ACCEPT,
      allow: [404],
    });
    if (status === 404) return undefined;
    const stated = String(headers['docker-content-digest']);
    return stated.startsWith('sha256:') ? stated : (await this.manifest(tag))?.digest;
  }

  /** It is held in memory, so this is for a small one, such as a chart. */
  async blob(digest: string): Promise<Buffer> {
    return (await this.#call({ path: `/v2/${this.#path}/blobs/${digest}` })).body;
  }

  async tag(tag: string, { type, bytes }: Manifest): Promise<void> {
    // To a token that may only pull, some registries answer 403, or with a challenge that they then do not accept.
    if (this.#access === 'pull' && this.#authorization?.startsWith('Bearer')) this.#authorization = undefined;
    this.#access = 'pull,push';
    await this.#call({ method: 'PUT', path: this.#at(tag), headers: { 'content-type': type }, body: bytes });
  }

  async tags(): Promise<string[]> {
    const pages: string[][] = [];
    let path: string | undefined = `/v2/${this.#path}/tags/list`;
    while (path) {
      // With part of the list, a higher version could go unseen and lose its tags.
      if (pages.length === MOST_PAGES)
        throw new LastingFault(`${this.fullName} has over ${MOST_PAGES} pages of tags. Delete old ones, then retry.`);
      const reply = await this.#call({ path, allow: [404] });
      pages.push(reply.status === 404 ? [] : (reply.json(tagList).tags ?? []));
      // Only the link's query is used, so the credentials stay with this registry.
      const next = /\?([^>?]*)>;\s*rel="?next/.exec(String(reply.headers.link))?.[1];
      path = next && `/v2/${this.#path}/tags/list?${next}`;
    }
    return pages.flat();
  }

  #at(reference: string): string {
    return `/v2/${this.#path}/manifests/${reference}`;
  }

  /** Signs in when asked to, which is again whenever a token has run out or allows too little. */
  async #call(call: Call): Promise<Reply> {
    const first = await this.#send(call);
    if (first.status !== 401) return first;
    if (first.url.origin !== new URL(this.registry.address).origin) {
      throw new LastingFault(
        `${this.registry.address} redirects to ${first.url.origin}, which asks for a login. Name that registry instead.`,
      );
    }
    const challenge = first.headers['www-authenticate'] ?? '';
    this.#authorization = await answerChallenge(this.registry, challenge, `repository:${this.#path}:${this.#access}`);
    const second = this.#authorization ? await this.#send(call) : first;
    if (second.status !== 401) return second;
    if (this.registry.credentials)
      throw this.#isUnseen(call, second) ? new RepositoryUnseen(this.fullName) : second.refusal();
    throw new LastingFault(
      `${this.fullName} needs credentials. Give the action DOCKER_USERNAME and DOCKER_PASSWORD under secrets. ` +
        `Or set them on the server, with ${this.registry.address} as DOCKER_REGISTRY_URL.`,
    );
  }

  /** A token service refuses a wrong login by itself, so a token that it has just given shows that ours is right. */
  #isUnseen({ method }: Call, { headers }: Reply): boolean {
    const isTokenBad = /\berror="?invalid_token/.test(headers['www-authenticate'] ?? '');
    return method !== 'PUT' && Boolean(this.#authorization?.startsWith('Bearer')) && !isTokenBad;
  }

  #send({ headers, allow = [], ...call }: Call): Promise<Reply> {
    const signedIn = this.#authorization && { authorization: this.#authorization };
    return this.registry.http.call({ ...call, headers: { ...headers, ...signedIn }, allow: [...allow, 401] });
  }
}
