import { createHash } from 'node:crypto';
import type { Commit } from './git/history.ts';
import { type HostedRepository, type Installation, MAINTAINER, type PullRequest, type Site } from './model.ts';

// GitHub's JSON for the things that both replies and webhooks carry, with every field that its schemas require.

export type Json = Record<string, unknown>;

const USER_LINKS = 'events followers following gists organizations received_events repos starred subscriptions';
const REPOSITORY_LINKS = `archive assignees blobs branches collaborators comments commits compare contents contributors
  deployments downloads events forks git_commits git_refs git_tags hooks issue_comment issue_events issues keys labels
  languages merges milestones notifications pulls releases stargazers statuses subscribers subscription tags teams trees`;
const REPOSITORY_COUNTS = `forks forks_count network_count open_issues open_issues_count size stargazers_count
  subscribers_count watchers watchers_count`;
const REPOSITORY_FLAGS =
  'archived disabled fork has_discussions has_downloads has_issues has_pages has_projects has_wiki';

export function timestamp(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

export function nodeId(kind: string, id: number | string): string {
  return `${kind}_${Buffer.from(String(id)).toString('base64url')}`;
}

export function repositoryUrls(site: Site, { fullName }: HostedRepository): { api: string; web: string } {
  return { api: `${site.apiUrl}/repos/${fullName}`, web: `${site.webUrl}/${fullName}` };
}

export function userJson(site: Site, login: string, type = login.endsWith('[bot]') ? 'Bot' : 'User'): Json {
  const url = `${site.apiUrl}/users/${encodeURIComponent(login)}`;
  return {
    ...identifiers('U', idOf(login)),
    ...links(url, USER_LINKS),
    login,
    type,
    url,
    html_url: `${site.webUrl}/${encodeURIComponent(login)}`,
    avatar_url: `${url}/avatar`,
    gravatar_id: '',
    site_admin: false,
  };
}

export function repositorySummaryJson({ id, name, fullName, isPrivate }: HostedRepository): Json {
  return { ...identifiers('R', id), name, full_name: fullName, private: isPrivate };
}

export function repositoryJson(site: Site, repository: HostedRepository): Json {
  const { api, web } = repositoryUrls(site, repository);
  const cloneUrl = `${site.apiUrl}/${repository.fullName}.git`;
  return {
    ...repositorySummaryJson(repository),
    ...links(api, REPOSITORY_LINKS),
    ...fill(REPOSITORY_COUNTS, 0),
    ...fill(REPOSITORY_FLAGS, false),
    ...fill('description homepage language license mirror_url', null),
    ...fill('created_at pushed_at updated_at', timestamp(repository.createdAt)),
    ...fill('clone_url git_url ssh_url svn_url', cloneUrl),
    owner: userJson(site, repository.owner, 'Organization'),
    default_branch: repository.defaultBranch,
    visibility: repository.isPrivate ? 'private' : 'public',
    topics: [],
    url: api,
    html_url: web,
  };
}

export function installationJson(site: Site, { id, owner, createdAt }: Installation): Json {
  return {
    ...fill('single_file_name suspended_at suspended_by', null),
    ...fill('created_at updated_at', timestamp(createdAt)),
    id,
    account: userJson(site, owner, 'Organization'),
    app_id: site.app.id,
    app_slug: site.app.slug,
    target_id: idOf(owner),
    target_type: 'Organization',
    permissions: site.app.permissions,
    events: ['pull_request', 'push'],
    repository_selection: 'selected',
    access_tokens_url: `${site.apiUrl}/app/installations/${id}/access_tokens`,
    repositories_url: `${site.apiUrl}/installation/repositories`,
    html_url: `${site.webUrl}/organizations/${owner}/settings/installations/${id}`,
  };
}

export function commitJson(site: Site, repository: HostedRepository, commit: Commit): Json {
  const { api, web } = repositoryUrls(site, repository);
  const { sha, author, committer, message, tree } = commit;
  return {
    sha,
    node_id: nodeId('C', sha),
    url: `${api}/commits/${sha}`,
    html_url: `${web}/commit/${sha}`,
    comments_url: `${api}/commits/${sha}/comments`,
    author: userJson(site, author.name),
    committer: userJson(site, committer.name),
    parents: commit.parents.map((parent) => ({ sha: parent, url: `${api}/commits/${parent}` })),
    commit: {
      author: { ...author, date: timestamp(new Date(author.date)) },
      committer: { ...committer, date: timestamp(new Date(committer.date)) },
      message,
      tree: { sha: tree, url: `${api}/git/trees/${tree}` },
      url: `${api}/git/commits/${sha}`,
      comment_count: 0,
    },
  };
}

export function pullRequestJson(site: Site, repository: HostedRepository, pull: PullRequest): Json {
  const repo = repositoryJson(site, repository);
  const side = ({ ref, sha }: PullRequest['base']): Json => {
    return { label: `${repository.owner}:${ref}`, ref, sha, repo, user: repo.owner };
  };
  return {
    ...identifiers('PR', pull.id),
    ...pullRequestLinks(site, repository, pull),
    ...fill('assignee auto_merge mergeable milestone', null),
    ...fill('draft locked maintainer_can_modify', false),
    ...fill('comments review_comments', 0),
    ...fill('created_at updated_at closed_at merged_at', timestamp(pull.mergedAt)),
    number: pull.number,
    title: pull.title,
    body: pull.body,
    user: userJson(site, pull.author),
    author_association: 'CONTRIBUTOR',
    labels: pull.labels.map((name) => labelJson(site, repository, name)),
    base: side(pull.base),
    head: side(pull.head),
    state: 'closed',
    merged: true,
    merged_by: userJson(site, MAINTAINER),
    merge_commit_sha: pull.mergeCommit,
    mergeable_state: 'unknown',
    commits: pull.commitCount,
    additions: pull.size.additions,
    deletions: pull.size.deletions,
    changed_files: pull.size.changedFiles,
  };
}

function pullRequestLinks(site: Site, repository: HostedRepository, { number, head }: PullRequest): Json {
  const { api, web } = repositoryUrls(site, repository);
  const url = `${api}/pulls/${number}`;
  const related = Object.entries({
    html: `${web}/pull/${number}`,
    issue: `${api}/issues/${number}`,
    comments: `${api}/issues/${number}/comments`,
    commits: `${url}/commits`,
    review_comments: `${url}/comments`,
    review_comment: `${api}/pulls/comments{/number}`,
    statuses: `${api}/statuses/${head.sha}`,
  });
  return {
    ...Object.fromEntries(related.map(([name, href]) => [`${name}_url`, href])),
    _links: { self: { href: url }, ...Object.fromEntries(related.map(([name, href]) => [name, { href }])) },
    url,
    diff_url: `${web}/pull/${number}.diff`,
    patch_url: `${web}/pull/${number}.patch`,
  };
}

function labelJson(site: Site, repository: HostedRepository, name: string): Json {
  const url = `${repositoryUrls(site, repository).api}/labels/${encodeURIComponent(name)}`;
  return { ...identifiers('LA', idOf(name)), name, url, color: 'ededed', default: false, description: null };
}

function identifiers(kind: string, id: number): Json {
  return { id, node_id: nodeId(kind, id) };
}

/** Users and labels are not stored, so their ids follow from their names. */
function idOf(name: string): number {
  return createHash('sha256').update(name).digest().readUIntBE(0, 3);
}

function fill(names: string, value: unknown): Json {
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, value]));
}

/** Links that the schemas require and that no client of ours follows. */
function links(base: string, names: string): Json {
  return Object.fromEntries(names.split(/\s+/).map((name) => [`${name}_url`, `${base}/${name}`]));
}
