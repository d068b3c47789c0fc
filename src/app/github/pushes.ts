import { z } from 'zod';
import type { Services } from '../../features/server/services.ts';
import { isBotCommit } from '../../release/repositories/commit-message.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import type { Push } from '../../release/workloads/branch-update.ts';
import { branchUpdateWorkload } from '../../release/workloads/branch-update.ts';
import type { Sql } from '../../store/database.ts';
import { publishWorkload } from '../../store/journal/routes.ts';
import { ensureProject } from '../../store/project-lifecycle.ts';
import { activeProjectKey } from '../../store/projects.ts';
import { getRepository, saveRepository } from '../../store/repositories.ts';
import { repositoryEvent, repositoryOf } from './repositories.ts';

const BRANCHES = 'refs/heads/';

/** All zeros stand for a branch that did not exist. */
const commitId = z
  .string()
  .regex(/^(?!0+$)[0-9a-f]{40,64}$/)
  .optional()
  .catch(undefined);
const paths = z.array(z.string()).optional();
const pushedCommit = z.object({
  id: commitId,
  message: z.string().default(''),
  committer: z.object({ email: z.string().nullish() }).nullish(),
  ...{ added: paths, modified: paths, removed: paths },
});

export const pushEvent = repositoryEvent.extend({
  ref: z.string(),
  before: commitId,
  after: commitId,
  created: z.boolean().optional(),
  deleted: z.boolean().optional(),
  forced: z.boolean().optional(),
  commits: z.array(pushedCommit).default([]),
  head_commit: pushedCommit.nullish(),
});
type PushEvent = z.output<typeof pushEvent>;

export async function onPush(services: Services, event: PushEvent): Promise<void> {
  const { database, queue } = services;
  const [update, needsScan] = [updateIn(event), mayChangeProjects(event)];
  if (!event.ref.startsWith(BRANCHES) || (!update && !needsScan)) return;
  const repository = await repositoryOf(services, event);
  const projects = await database.sharedTransaction(async (sql) => {
    await saveRepository(sql, repository);
    return update ? publishUpdate(sql, repository, event.ref.slice(BRANCHES.length), update) : [];
  });
  if (needsScan) queue.add({ kind: 'scan', repository: repository.id, since: Date.now() });
  for (const project of projects) queue.add({ kind: 'drain', project });
}

/** A project gets it only if it subscribes, since most have no use for it. Other branches have no such workload. */
async function publishUpdate(sql: Sql, repository: Repository, branch: string, update: Push): Promise<number[]> {
  const workload = branchUpdateWorkload({ repository, branch }, update);
  if (await activeProjectKey(sql, repository.id, branch)) return publishWorkload(sql, workload);
  // A release branch that has only just been made is no project yet, so nothing is known of its subscriptions.
  const { releaseBranches } = (await getRepository(sql, repository.id)).scan;
  const isDeclared = releaseBranches.some(({ name }) => name === branch);
  return isDeclared ? publishWorkload(sql, workload, await ensureProject(sql, repository.id, branch)) : [];
}

/** Nothing if the push holds only our own commits. One that imitates ours is found by the catch-up. */
function updateIn({ before, after, commits, head_commit: head }: PushEvent): Push | undefined {
  if (!after) return undefined;
  const pushed = [...commits.filter(({ id }) => id !== after), { message: '', ...(head ?? commits.at(-1)), id: after }];
  const newest = pushed.findLast(({ message, committer }, position) => {
    const parents = [pushed[position - 1]?.id ?? before ?? ''];
    return !isBotCommit({ message, parents, committerEmail: committer?.email ?? '' });
  });
  return newest?.id ? { commit: newest.id, message: newest.message, before } : undefined;
}

/** Only a push that plainly leaves the config alone is passed over. */
function mayChangeProjects({ created, deleted, forced, commits }: PushEvent): boolean {
  const changed = commits.flatMap(({ added = [], modified = [], removed = [] }) => [...added, ...modified, ...removed]);
  return created || deleted || forced || changed.length === 0 || changed.some((path) => path.startsWith('.expeditor/'));
}
