import { type HostedRepository, MAINTAINER, type Site } from '../model.ts';
import { fill, identifiers, type Json, links, timestamp } from './common.ts';
import { repositoryUrls, userJson } from './repositories.ts';

export interface Release {
  tag: string;
  name?: string;
  body?: string;
  /** A branch or a commit, where the tag is made if it is not there yet. */
  target?: string;
}

export function releaseJson(site: Site, repository: HostedRepository, id: number, release: Release): Json {
  const { api, web } = repositoryUrls(site, repository);
  const url = `${api}/releases/${id}`;
  return {
    ...identifiers('RE', id),
    ...links(url, 'assets tarball upload zipball'),
    ...fill('draft immutable prerelease', false),
    ...fill('created_at published_at updated_at', timestamp(new Date())),
    url,
    html_url: `${web}/releases/tag/${encodeURIComponent(release.tag)}`,
    tag_name: release.tag,
    target_commitish: release.target ?? repository.defaultBranch,
    name: release.name ?? null,
    body: release.body ?? null,
    author: userJson(site, MAINTAINER),
    assets: [],
  };
}
