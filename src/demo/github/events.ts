import { type Commit, readCommits } from './git/history.ts';
import { NO_COMMIT, type RefUpdate } from './git/refs.ts';
import { identityOf } from './git/write-commits.ts';
import { type HostedRepository, installationOf, MAINTAINER, type PullRequest, type Site } from './model.ts';
import { type Json, nodeId } from './resources/common.ts';
import { pullRequestJson } from './resources/pull-requests.ts';
import { repositoryJson, repositoryUrls, userJson } from './resources/repositories.ts';

const MAX_PUSHED_COMMITS = 2048;

/** The App hears only of repositories on which it is installed and not suspended. */
export async function announce(
  site: Site,
  repository: HostedRepository,
  event: string,
  payload: Json,
): Promise<{ status: number }> {
  const installation = installationOf(site, repository);
  return installation && !installation.suspendedAt ? site.webhooks.deliver(event, payload) : { status: 0 };
}

export function pullRequestPayload(
  site: Site,
  repository: HostedRepository,
  pull: PullRequest,
  { action, sender = MAINTAINER, details = {} }: { action: string; sender?: string; details?: Json },
): Json {
  return {
    action,
    number: pull.number,
    pull_request: pullRequestJson(site, repository, pull),
    ...details,
    ...envelope(site, repository, sender),
  };
}

export async function announcePush(
  site: Site,
  repository: HostedRepository,
  update: RefUpdate,
  pusher: string = MAINTAINER,
): Promise<void> {
  await announce(site, repository, 'push', await pushPayload(site, repository, update, pusher));
}

/** A commit as check suites and merge groups name it. */
export async function headCommitJson({ gitDir }: HostedRepository, sha: string): Promise<Json> {
  const [commit] = await readCommits(gitDir, ['--max-count=1', sha]);
  if (!commit) throw new Error(`There is no commit ${sha}`);
  const { tree, message, author, committer } = commit;
  return { id: sha, tree_id: tree, message, timestamp: committer.date, author, committer };
}

async function pushPayload(site: Site, repository: HostedRepository, update: RefUpdate, pusher: string): Promise<Json> {
  const { web } = repositoryUrls(site, repository);
  const { commits, head } = await pushedCommits(repository.gitDir, update);
  return {
    ...update,
    created: update.before === NO_COMMIT,
    deleted: update.after === NO_COMMIT,
    forced: false,
    base_ref: null,
    compare: `${web}/compare/${update.before.slice(0, 12)}...${update.after.slice(0, 12)}`,
    commits: commits.map((commit) => pushedCommitJson(web, commit)),
    head_commit: head ? pushedCommitJson(web, head) : null,
    pusher: identityOf(pusher),
    ...envelope(site, repository, pusher),
  };
}

async function pushedCommits(gitDir: string, update: RefUpdate): Promise<{ commits: Commit[]; head?: Commit }> {
  const { ref, before, after } = update;
  if (after === NO_COMMIT) return { commits: [] };
  // A new ref brings only the commits that no other branch has, which is often none.
  const known = before === NO_COMMIT ? [`--exclude=${ref.replace('refs/heads/', '')}`, '--branches'] : [before];
  const commits = await readCommits(gitDir, [`--max-count=${MAX_PUSHED_COMMITS}`, after, '--not', ...known]);
  return { commits, head: commits.at(-1) ?? (await readCommits(gitDir, ['--max-count=1', after]))[0] };
}

function pushedCommitJson(web: string, commit: Commit): Json {
  const { sha, tree, message, author, committer, added, modified, removed } = commit;
  return {
    id: sha,
    tree_id: tree,
    distinct: true,
    message,
    timestamp: committer.date,
    url: `${web}/commit/${sha}`,
    author: { name: author.name, email: author.email },
    committer: { name: committer.name, email: committer.email },
    added,
    modified,
    removed,
  };
}

export function envelope(site: Site, repository: HostedRepository, sender: string = MAINTAINER): Json {
  const id = installationOf(site, repository)?.id;
  return {
    repository: repositoryJson(site, repository),
    sender: userJson(site, sender),
    ...(id && { installation: { id, node_id: nodeId('I', id) } }),
  };
}
