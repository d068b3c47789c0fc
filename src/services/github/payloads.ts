import { z } from 'zod';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import type { Repository } from '../../release/repositories/repository.ts';

/** A later version no longer tells a pull request's merge commit, which catch-up goes by. */
export const API_VERSION = '2022-11-28';

/** A repository as both the API and webhooks give it. */
export const repositoryPayload = z.object({
  id: z.int().positive(),
  full_name: z.string().regex(/^[^/:\s]+\/[^/:\s]+$/),
  default_branch: z.string().min(1),
  clone_url: z.string().min(1),
  html_url: z.string().min(1),
  private: z.boolean().default(true),
  archived: z.boolean().default(false),
});

export function toRepository(payload: z.output<typeof repositoryPayload>, installationId: number): Repository {
  return {
    id: payload.id,
    installationId,
    fullName: payload.full_name,
    defaultBranch: payload.default_branch,
    cloneUrl: payload.clone_url,
    htmlUrl: payload.html_url,
    private: payload.private,
    isArchived: payload.archived,
  };
}

const branchName = z.string().regex(/^[^\s:*~^?[\\]+$/, 'Not a branch name');
export const commitId = z.string().regex(/^[0-9a-f]{40,64}$/, 'Not a commit id');

export const mergeGroupEvent = z.object({
  merge_group: z
    .object({ head_sha: commitId, head_ref: z.string(), base_sha: commitId, base_ref: branchName })
    .transform(({ head_sha: commit, head_ref: ref, base_sha: parent, base_ref }) => ({
      branch: base_ref.replace(/^refs\/heads\//, ''),
      ref,
      commit,
      parent,
    })),
});

/** A fork that has been deleted is `null`. */
const headRepository = z.object({ id: z.int().optional(), full_name: z.string().optional() }).nullish();

const zeroIfAbsent = z
  .int()
  .nullish()
  .transform((value) => value ?? 0);

const stackPayload = z.object({
  base: z.object({ ref: branchName }),
  // GitHub's first payloads had only the base. Such layers are ordered by their pull requests' numbers.
  number: zeroIfAbsent,
  position: zeroIfAbsent,
  size: zeroIfAbsent,
});

/** A pull request as the API, its lists and webhooks give it. */
export const pullRequestPayload = z
  .object({
    number: z.int().positive(),
    title: z.string(),
    body: z.string().nullish(),
    state: z.string().optional(),
    html_url: z.string().optional(),
    user: z.object({ login: z.string() }).nullish(),
    labels: z.array(z.object({ name: z.string() })).nullish(),
    base: z.object({ ref: branchName, sha: commitId.optional().catch(undefined) }),
    stack: stackPayload.nullish(),
    head: z.object({ ref: branchName, sha: commitId, repo: headRepository }).optional().catch(undefined),
    merged: z.boolean().nullish(),
    merged_at: z.iso.datetime({ offset: true }).nullish(),
    merge_commit_sha: commitId.or(z.literal('')).nullish(),
    commits: z.int().optional(),
  })
  .refine((payload) => !payload.merged || payload.merge_commit_sha, {
    path: ['merge_commit_sha'],
    error: 'Not a commit id',
  });

export function toPullRequest(payload: z.output<typeof pullRequestPayload>, repository: Repository): PullRequest {
  const { number, base, stack, head, merged_at: mergedAt, merge_commit_sha: commit } = payload;
  // An open pull request has a merge commit too, which is only a trial. A list says `merged_at` and not `merged`.
  const isMerged = payload.merged ?? Boolean(mergedAt);
  return {
    repository: { id: repository.id, fullName: repository.fullName },
    number,
    title: payload.title,
    description: payload.body ?? '',
    // This is what GitHub itself calls the author once the account is deleted.
    author: payload.user?.login ?? 'ghost',
    labels: payload.labels?.map(({ name }) => name) ?? [],
    url: payload.html_url ?? `${repository.htmlUrl}/pull/${number}`,
    base: (stack?.base ?? base).ref,
    ...(stack && {
      stack: {
        ...{ number: stack.number, position: stack.position, size: stack.size },
        parent: { branch: base.ref, commit: base.sha },
      },
    }),
    head: head && { branch: head.ref, commit: head.sha, isFork: !isSame(head.repo, repository) },
    merge:
      isMerged && commit
        ? { commit, at: mergedAt ?? new Date().toISOString(), commitCount: payload.commits }
        : undefined,
  };
}

/** In doubt it is a fork, whose branches are trusted with nothing. A CI job has 0 for the repository's id. */
function isSame(payload: z.output<typeof headRepository>, { id, fullName }: Repository): boolean {
  return payload?.id === undefined || id === 0
    ? payload?.full_name?.toLowerCase() === fullName.toLowerCase()
    : payload.id === id;
}
