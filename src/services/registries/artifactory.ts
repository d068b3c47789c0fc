import { z } from 'zod';
import type { ArtifactoryLayout } from '../../config/settings/store-settings.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Call, Reply } from './http.ts';
import { bearerHeader, type Registry } from './registry.ts';

const listing = z.object({
  files: z
    .array(
      z.object({
        uri: z.string(),
        folder: z.union([z.boolean(), z.stringbool()]).default(false),
        size: z.coerce.number(),
        sha1: z.string().optional(),
        sha2: z.string().optional(),
      }),
    )
    .default([]),
});

const report = z.object({ messages: z.array(z.object({ level: z.string(), message: z.string() })).default([]) });

export interface ProductVersion {
  product: string;
  version: string;
}

export interface RemoteFile {
  /** Below the version's directory. */
  path: string;
  size: number;
  sha1: string | undefined;
  /** Files from before Artifactory 5.5 have none. */
  sha256: string | undefined;
}

/** Packages as Omnibus lays them out: a repository for each channel, and in it `BASE/PRODUCT/VERSION/…`. */
export class Artifactory {
  readonly #registry: Registry;
  readonly #layout: ArtifactoryLayout;

  constructor(registry: Registry, layout: ArtifactoryLayout) {
    this.#registry = registry;
    this.#layout = layout;
  }

  async list(channel: string, subject: ProductVersion): Promise<RemoteFile[]> {
    const reply = await this.#call({
      path: `/api/storage/${this.#pathOf(channel, subject)}?list&deep=1`,
      allow: [404],
    });
    return (reply.status === 404 ? [] : reply.json(listing).files)
      .filter(({ folder }) => !folder)
      .map(({ uri, size, sha1, sha2 }) => ({ path: uri.replace(/^\//, ''), size, sha1, sha256: sha2 || undefined }));
  }

  /** One file at a time, since a directory that is copied onto itself ends up inside itself. */
  async copy(subject: ProductVersion, { path }: RemoteFile, from: string, to: string): Promise<void> {
    const [source, target] = [this.#pathOf(from, subject, path), this.#pathOf(to, subject, path)];
    const reply = await this.#call({ method: 'POST', path: `/api/copy/${source}?to=/${target}&failFast=1` });
    const problem = reply.json(report).messages.find(({ level }) => level.toLowerCase() === 'error');
    if (problem) throw new LastingFault(`Artifactory did not copy ${path} to ${to}: ${problem.message}`);
  }

  #pathOf(channel: string, { product, version }: ProductVersion, file = ''): string {
    const { repository, basePath } = this.#layout;
    const own = [product, version, ...(file ? file.split('/') : [])];
    // The grant is for one product, and such a part would lead out of its directory.
    if (own.some((part) => /^\.{0,2}$|[/\\;]/.test(part)) || /[/\\;]/.test(channel))
      throw new LastingFault(`${[channel, ...own].join(' ')} makes no path in Artifactory. Correct the names.`);
    const parts = [repository.replace('{channel}', () => channel), ...basePath, ...own];
    return parts.map(encodeURIComponent).join('/');
  }

  #call(call: Call): Promise<Reply> {
    return this.#registry.http.call({ ...call, headers: bearerHeader(this.#registry) });
  }
}

export function isSameFile(a: RemoteFile, b: RemoteFile): boolean {
  return a.sha256 && b.sha256 ? a.sha256 === b.sha256 : a.sha1 === b.sha1 && a.size === b.size;
}
