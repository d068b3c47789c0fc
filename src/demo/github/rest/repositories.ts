import type { Context } from 'hono';
import { authenticateToken, authorize, type Need } from '../access.ts';
import { readCommits } from '../git/history.ts';
import type { HostedRepository, Site } from '../model.ts';
import { notFound } from '../refusal.ts';
import { commitJson, repositoryJson } from '../resources.ts';
import { paginate } from './paging.ts';

const MAX_PULL_REQUEST_COMMITS = 250;

/** The repository in a request's path, if the request's token may do this to it. */
export function requestedRepository(site: Site, { req }: Context, need: Need): HostedRepository {
  const token = authenticateToken(site, req.header('authorization'));
  return authorize(site, token, `${req.param('owner')}/${req.param('repo')}`, need);
}

export function getRepository(site: Site, context: Context): Response {
  return context.json(repositoryJson(site, requestedRepository(site, context, ['metadata', 'read'])));
}

export async function listPullRequestCommits(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['pull_requests', 'read']);
  const pull = repository.pullRequests.get(Number(context.req.param('number')));
  if (!pull) throw notFound();
  const commits = await readCommits(repository.gitDir, [`${pull.base.sha}..${pull.head.sha}`]);
  const page = paginate(context, commits.slice(0, MAX_PULL_REQUEST_COMMITS));
  return context.json(page.map((commit) => commitJson(site, repository, commit)));
}
