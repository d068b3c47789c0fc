import { z } from 'zod';
import { LastingFault } from '../../lib/faults.ts';
import type { Credentials } from '../git/remote.ts';
import { RegistryHttp, type Upload } from '../registries/http.ts';
import { withRetries } from '../retries.ts';
import { type Api, PAGE, unless } from './api.ts';
import { cutTitle } from './limits.ts';

export const LONGEST_NOTES = 125_000;

const LARGEST_ASSET = 2 ** 31 - 1;
const MOST_ASSETS = 1000;

/** A failed upload may leave an empty asset behind, which blocks the next one until it is deleted. */
const UPLOAD_ROUNDS = 3;

const releasePayload = z.object({
  id: z.number(),
  tag_name: z.string(),
  draft: z.boolean().default(false),
  html_url: z.string().default(''),
  upload_url: z.string().default(''),
});

const assetPayload = z.object({
  id: z.number(),
  name: z.string(),
  size: z.number(),
  state: z.string().default('uploaded'),
  digest: z.string().nullish(),
});

type Found = z.output<typeof releasePayload>;
type FoundAsset = z.output<typeof assetPayload>;

export interface Asset extends Upload {
  /** One that GitHub will not alter. */
  name: string;
  digest: string;
  /** It only describes the others, so it is replaced when they have changed. */
  isDerived?: boolean;
}

export interface WantedRelease {
  /** It must exist, or GitHub would make it at the tip of the default branch. */
  tag: string;
  title: string;
  notes: string;
  isPrerelease: boolean;
  assets: Asset[];
  /** Whether it is to take the place of the release that is the latest now. */
  supersedes(latestTag: string | undefined): boolean;
}

export interface EnsuredRelease {
  url: string;
  /** False if it was public already. */
  isNew: boolean;
  uploaded: number;
}

export class Releases {
  readonly #api: Api;
  readonly #credentials: Credentials;

  constructor(api: Api, credentials: Credentials) {
    this.#api = api;
    this.#credentials = credentials;
  }

  /** A release stays a draft until it has its assets: nobody is told of half of one, and an immutable one takes no more. */
  async ensure(wanted: WantedRelease): Promise<EnsuredRelease> {
    requireFit(wanted.assets);
    let isNew = false;
    // Each try looks first, so none repeats a write that has landed.
    const release = await withRetries(async () => {
      const found = await this.#find(wanted);
      isNew ||= !found || found.draft;
      return found ?? this.#create(wanted);
    });
    const uploaded = await this.#attach(release, wanted.assets, UPLOAD_ROUNDS);
    const { html_url: url } = release.draft ? await this.#publish(release, wanted) : release;
    return { url, isNew, uploaded };
  }

  /** A draft is not found by its tag, but is among the first in the list. */
  async #find({ tag }: WantedRelease): Promise<Found | undefined> {
    const { octokit, name } = this.#api;
    const published = await unless([404], octokit.repos.getReleaseByTag({ ...name, tag }));
    if (published) return releasePayload.parse(published.data);
    const { data } = await octokit.repos.listReleases({ ...name, ...PAGE });
    return z
      .array(releasePayload)
      .parse(data)
      .find(({ tag_name }) => tag_name === tag);
  }

  async #create(wanted: WantedRelease): Promise<Found> {
    const { octokit, name } = this.#api;
    const { data } = await octokit.repos.createRelease({
      ...name,
      ...{ tag_name: wanted.tag, name: cutTitle(wanted.title), body: wanted.notes, prerelease: wanted.isPrerelease },
      ...(wanted.assets.length > 0 ? { draft: true, make_latest: 'false' } : await this.#asPublic(wanted)),
    });
    return releasePayload.parse(data);
  }

  async #publish({ id }: Found, wanted: WantedRelease): Promise<Found> {
    const { octokit, name } = this.#api;
    const change = { ...name, release_id: id, tag_name: wanted.tag, ...(await this.#asPublic(wanted)) };
    return releasePayload.parse((await octokit.repos.updateRelease(change)).data);
  }

  /** Left to itself, GitHub makes whatever was published last the latest. */
  async #asPublic(wanted: WantedRelease): Promise<{ draft: false; make_latest: 'true' | 'false' }> {
    const { octokit, name } = this.#api;
    const latest = await unless([404], octokit.repos.getLatestRelease(name));
    const isLatest = !wanted.isPrerelease && wanted.supersedes(latest && releasePayload.parse(latest.data).tag_name);
    return { draft: false, make_latest: isLatest ? 'true' : 'false' };
  }

  /** Returns how many it had to upload. */
  async #attach(release: Found, assets: Asset[], rounds: number): Promise<number> {
    if (assets.length === 0) return 0;
    const { octokit, name } = this.#api;
    const listed = await octokit.paginate(octokit.repos.listReleaseAssets, {
      ...name,
      release_id: release.id,
      ...PAGE,
    });
    const present = new Map(listed.map((each) => assetPayload.parse(each)).map((each) => [each.name, each]));
    const missing = assets.filter((asset) => !isAttached(asset, present.get(asset.name), release));
    for (const [index, asset] of missing.entries()) {
      const stale = present.get(asset.name);
      if (stale) await unless([404], octokit.repos.deleteReleaseAsset({ ...name, asset_id: stale.id }));
      if (await this.#upload(release, asset, rounds > 1)) continue;
      await this.#attach(release, missing.slice(index), rounds - 1);
      break;
    }
    return missing.length;
  }

  /** False if its name is taken. It goes around Octokit, whose requests are held in memory and limited in time. */
  async #upload({ upload_url }: Found, asset: Asset, mayBeTaken: boolean): Promise<boolean> {
    const http = new RegistryHttp({ address: upload_url.replace(/\{.*/, ''), mayBePrivate: () => true });
    const reply = await http.call({
      method: 'POST',
      path: `?name=${encodeURIComponent(asset.name)}`,
      headers: {
        authorization: `token ${await this.#credentials.token()}`,
        accept: 'application/vnd.github+json',
        'content-type': 'application/octet-stream',
      },
      body: asset,
      allow: mayBeTaken ? [422] : [],
    });
    return reply.status < 300;
  }
}

function requireFit(assets: Asset[]): void {
  const remedy = 'Give the action "assets: false".';
  const huge = assets.find(({ size }) => size > LARGEST_ASSET);
  if (huge) throw new LastingFault(`${huge.name} is too large for GitHub, which takes under 2 GiB. ${remedy}`);
  if (assets.length > MOST_ASSETS) throw new LastingFault(`GitHub takes ${MOST_ASSETS} assets at most. ${remedy}`);
}

/** Older servers state no digest, and then the size is all that there is to go by. */
function isAttached(asset: Asset, found: FoundAsset | undefined, release: Found): boolean {
  if (found?.state !== 'uploaded') return false;
  const isSame = found.digest ? found.digest === asset.digest : found.size === asset.size;
  if (isSame || asset.isDerived) return isSame;
  throw new LastingFault(
    `The release ${release.tag_name} already has ${asset.name} with other bytes. Delete that asset, then retry the run.`,
  );
}
