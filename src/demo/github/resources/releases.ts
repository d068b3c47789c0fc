import { sha256Of } from '../../../lib/sha256.ts';
import type { HostedRepository, Release, ReleaseAsset, Site } from '../model.ts';
import { fill, identifiers, type Json, links, timestamp } from './common.ts';
import { repositoryUrls, userJson } from './repositories.ts';

export function releaseJson(site: Site, repository: HostedRepository, release: Release): Json {
  const { api, web } = repositoryUrls(site, repository);
  const url = `${api}/releases/${release.id}`;
  return {
    ...identifiers('RE', release.id),
    ...links(url, 'assets tarball zipball'),
    ...fill('created_at published_at updated_at', timestamp(new Date())),
    url,
    upload_url: `${url}/assets{?name,label}`,
    html_url: `${web}/releases/tag/${release.isDraft ? `untagged-${release.id}` : encodeURIComponent(release.tag)}`,
    tag_name: release.tag,
    target_commitish: release.target ?? repository.defaultBranch,
    name: release.name ?? null,
    body: release.body ?? null,
    draft: release.isDraft,
    prerelease: release.isPrerelease,
    immutable: false,
    author: userJson(site, release.author),
    assets: release.assets.map((asset) => assetJson(site, repository, release, asset)),
  };
}

export function assetJson(site: Site, repository: HostedRepository, release: Release, asset: ReleaseAsset): Json {
  const { api, web } = repositoryUrls(site, repository);
  return {
    ...identifiers('RA', asset.id),
    ...fill('created_at updated_at', timestamp(new Date())),
    url: `${api}/releases/assets/${asset.id}`,
    browser_download_url: `${web}/releases/download/${encodeURIComponent(release.tag)}/${asset.name}`,
    name: asset.name,
    label: null,
    // GitHub's description lists `open` where its prose says `starter`.
    state: asset.state === 'uploaded' ? 'uploaded' : 'open',
    content_type: 'application/octet-stream',
    size: asset.bytes.length,
    digest: asset.state === 'uploaded' ? `sha256:${sha256Of(asset.bytes)}` : null,
    download_count: 0,
    uploader: userJson(site, release.author),
  };
}
