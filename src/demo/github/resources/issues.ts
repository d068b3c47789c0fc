import { type Comment, type HostedRepository, type Issue, type Site, stateOf } from '../model.ts';
import { fill, identifiers, idOf, type Json, links, timestamp } from './common.ts';
import { repositoryUrls, userJson } from './repositories.ts';

/** What an issue and a pull request have in common. */
export function conversationJson(site: Site, repository: HostedRepository, issue: Issue): Json {
  const assignees = issue.assignees.map((login) => userJson(site, login));
  return {
    ...fill('active_lock_reason milestone', null),
    number: issue.number,
    title: issue.title,
    body: issue.body,
    user: userJson(site, issue.author),
    author_association: 'CONTRIBUTOR',
    labels: issue.labels.map((name) => labelJson(site, repository, name)),
    assignee: assignees[0] ?? null,
    assignees,
    state: stateOf(issue),
    locked: false,
    created_at: timestamp(issue.createdAt),
    updated_at: timestamp(issue.updatedAt),
    closed_at: issue.closedAt ? timestamp(issue.closedAt) : null,
  };
}

export function issueJson(site: Site, repository: HostedRepository, issue: Issue): Json {
  const { api, web } = repositoryUrls(site, repository);
  const url = `${api}/issues/${issue.number}`;
  const pullRequest = fill('url html_url diff_url patch_url', `${api}/pulls/${issue.number}`);
  return {
    ...identifiers('I', issue.id),
    ...conversationJson(site, repository, issue),
    ...links(url, 'comments events labels'),
    ...(repository.pullRequests.has(issue.number) && { pull_request: pullRequest }),
    url,
    html_url: `${web}/issues/${issue.number}`,
    repository_url: api,
    comments: repository.comments.filter(({ number }) => number === issue.number).length,
  };
}

export function commentJson(site: Site, repository: HostedRepository, comment: Comment): Json {
  const { api, web } = repositoryUrls(site, repository);
  return {
    ...identifiers('IC', comment.id),
    ...fill('created_at updated_at', timestamp(comment.createdAt)),
    body: comment.body,
    user: userJson(site, comment.author),
    url: `${api}/issues/comments/${comment.id}`,
    html_url: `${web}/issues/${comment.number}#issuecomment-${comment.id}`,
    issue_url: `${api}/issues/${comment.number}`,
  };
}

export function labelJson(site: Site, repository: HostedRepository, name: string): Json {
  return {
    ...identifiers('LA', idOf(name)),
    ...fill('archived_at archived_by', null),
    description: '',
    name,
    url: `${repositoryUrls(site, repository).api}/labels/${encodeURIComponent(name)}`,
    color: 'ededed',
    default: false,
  };
}
