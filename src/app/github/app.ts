import type { Probot } from 'probot';
import { z } from 'zod';
import { mergeWorkload } from '../../release/workload.ts';
import { repositoryPayload, toRepository } from '../../services/github/payloads.ts';
import { deliverWorkload } from '../../store/inbox.ts';
import { ensureProject } from '../../store/projects.ts';
import { saveRepository } from '../../store/repositories.ts';
import type { Services } from '../../workers/services.ts';
import { parseInput } from '../errors.ts';

const installationEvent = z.object({ installation: z.object({ id: z.int().positive() }) });
const repositoryEvent = installationEvent.extend({ repository: repositoryPayload });
const closedEvent = z.object({ pull_request: z.object({ merged: z.boolean().nullish() }) });

const mergedEvent = repositoryEvent.extend({
  pull_request: z.object({
    number: z.int().positive(),
    title: z.string(),
    body: z.string().nullish(),
    html_url: z.string().optional(),
    user: z.object({ login: z.string() }).nullish(),
    labels: z.array(z.object({ name: z.string() })).default([]),
    base: z.object({ ref: z.string().regex(/^[^\s:*~^?[\\]+$/, 'Not a branch name') }),
    merge_commit_sha: z.string().regex(/^[0-9a-f]{40,64}$/, 'Not a commit id'),
    merged_at: z.iso.datetime({ offset: true }).nullish(),
    commits: z.int().optional(),
  }),
});

const paths = z.array(z.string()).optional();
const pushEvent = repositoryEvent.extend({
  ref: z.string(),
  created: z.boolean().optional(),
  deleted: z.boolean().optional(),
  forced: z.boolean().optional(),
  commits: z.array(z.object({ added: paths, modified: paths, removed: paths })).default([]),
});

/** The Probot app. Its handlers store and wake, and leave the work to the workers. */
export function expeditorApp(services: Services): (app: Probot) => void {
  return (app) => {
    app.on('pull_request.closed', async ({ id, payload }) => {
      if (parseInput(closedEvent, payload).pull_request.merged)
        await onMerge(services, parseInput(mergedEvent, payload), id);
    });
    app.on('push', ({ payload }) => onPush(services, parseInput(pushEvent, payload)));
    app.on(['installation', 'installation_repositories'], ({ payload }) => {
      const { installation } = parseInput(installationEvent, payload);
      services.queue.add({ kind: 'discover', installation: installation.id, since: Date.now() });
    });
  };
}

/** Stored whatever the branch is: only a worker can tell whether this very merge has made it a project. */
async function onMerge(
  { database, queue }: Services,
  event: z.output<typeof mergedEvent>,
  deliveryId: string,
): Promise<void> {
  const repository = toRepository(event.repository, event.installation.id);
  const merged = event.pull_request;
  const workload = mergeWorkload({
    repository,
    branch: merged.base.ref,
    description: merged.body ?? '',
    deliveryId,
    pullRequest: {
      number: merged.number,
      title: merged.title,
      // This is what GitHub itself calls the author once the account is deleted.
      author: merged.user?.login ?? 'ghost',
      labels: merged.labels.map(({ name }) => name),
      url: merged.html_url ?? `${repository.htmlUrl}/pull/${merged.number}`,
      mergeCommit: merged.merge_commit_sha,
      mergedAt: merged.merged_at ?? new Date().toISOString(),
      commitCount: merged.commits,
    },
  });
  const project = await database.transaction(async (sql) => {
    await saveRepository(sql, repository);
    const key = await ensureProject(sql, repository.id, merged.base.ref);
    await deliverWorkload(sql, key, workload);
    return key;
  });
  queue.add({ kind: 'drain', project });
}

async function onPush({ database, queue }: Services, event: z.output<typeof pushEvent>): Promise<void> {
  if (!event.ref.startsWith('refs/heads/') || !mayChangeProjects(event)) return;
  await saveRepository(database, toRepository(event.repository, event.installation.id));
  queue.add({ kind: 'scan', repository: event.repository.id, since: Date.now() });
}

/** Only a push that plainly leaves the config alone is passed over. */
function mayChangeProjects({ created, deleted, forced, commits }: z.output<typeof pushEvent>): boolean {
  const changed = commits.flatMap(({ added = [], modified = [], removed = [] }) => [...added, ...modified, ...removed]);
  return created || deleted || forced || changed.length === 0 || changed.some((path) => path.startsWith('.expeditor/'));
}
