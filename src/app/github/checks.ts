import type { Probot } from 'probot';
import { z } from 'zod';
import { requestChecksAgain, requestChore } from '../../features/chores/queries.ts';
import { noteBaseMoved, unwatchCheck } from '../../features/chores/stale-checks.ts';
import { runCheckIdentity } from '../../features/notifications/report-run.ts';
import type { Services } from '../../features/server/services.ts';
import { harmless } from '../../lib/text.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { commitId, mergeGroupEvent } from '../../services/github/payloads.ts';
import type { Sql } from '../../store/database.ts';
import { auditOfWorkloads } from '../../store/journal/audit.ts';
import { saveRepository } from '../../store/repositories.ts';
import { stoppedRunsOfMerge } from '../../store/runs.ts';
import { controlRun } from '../../workers/controls.ts';
import { parseInput } from '../http/errors.ts';
import { isByBot, releasePullRequestIn } from './release-pull-requests.ts';
import { repositoryEvent, repositoryOf } from './repositories.ts';

const numbered = z.object({ number: z.int().positive() });

const BRANCHES = 'refs/heads/';

const inRepository = z.object({ repository: z.object({ id: z.int().positive() }) });
const pullRequestEvent = z.object({ pull_request: numbered });
const closedEvent = inRepository.extend({ pull_request: numbered });
const branchPush = inRepository.extend({ ref: z.string().startsWith(BRANCHES) });

/** GitHub lists no pull request for a fork's commit, and also lists those that go from here into another repository. */
const rerun = z.object({
  head_sha: commitId,
  pull_requests: z.array(numbered.extend({ base: z.object({ repo: z.object({ id: z.int() }) }).optional() })).catch([]),
});

/** Each of these can change what merging would do. */
const CHANGES = ['opened', 'reopened', 'synchronize', 'edited', 'labeled', 'unlabeled', 'stacked'];

const rerunEvent = inRepository.extend({
  sender: z.object({ login: z.string(), id: z.int().optional() }).optional(),
  check_run: z.object({ name: z.string().optional(), external_id: z.string().nullish() }).optional(),
});

/** The Probot app that asks for checks. A request says only what to look at; the worker asks GitHub for the rest. */
export function checksApp(services: Services): (app: Probot) => void {
  return (app) => {
    // Probot does not know the action `stacked` by name.
    app.on('pull_request', async ({ payload }) => {
      if (!CHANGES.includes(payload.action)) return;
      const { number } = parseInput(pullRequestEvent, payload).pull_request;
      const base = releasePullRequestIn(payload)?.base;
      const release = base === undefined ? undefined : { base, isByBot: isByBot(payload) };
      await store(services, payload, (sql, id) =>
        requestChore(sql, id, { kind: 'check-pull-request', number, release }),
      );
    });
    app.on('pull_request.closed', async ({ payload }) => {
      const { repository, pull_request: closed } = parseInput(closedEvent, payload);
      await unwatchCheck(services.database, repository.id, closed.number);
    });
    app.on('push', async ({ payload }) => {
      const pushed = branchPush.safeParse(payload).data;
      if (pushed) await noteBaseMoved(services.database, pushed.repository.id, pushed.ref.slice(BRANCHES.length));
    });
    app.on('merge_group.checks_requested', ({ payload }) => onMergeGroup(services, payload));
    app.on('check_run.rerequested', ({ id, payload }) =>
      onRerun(services, payload, parseInput(rerun, payload.check_run), id),
    );
    app.on('check_suite.rerequested', ({ id, payload }) =>
      onRerun(services, payload, parseInput(rerun, payload.check_suite), id),
    );
  };
}

function onMergeGroup(services: Services, payload: unknown): Promise<void> {
  const group = parseInput(mergeGroupEvent, payload).merge_group;
  return store(services, payload, (sql, id) => requestChore(sql, id, { kind: 'check-merge-group', ...group }));
}

async function onRerun(
  services: Services,
  payload: unknown,
  check: z.output<typeof rerun>,
  delivery: string,
): Promise<void> {
  await retryOnRerun(services, payload, check.head_sha, delivery);
  return store(services, payload, async (sql, id) => {
    await requestChecksAgain(sql, id, check.head_sha);
    for (const { number, base } of check.pull_requests) {
      if (!base || base.repo.id === id) await requestChore(sql, id, { kind: 'check-pull-request', number });
    }
  });
}

async function store(
  services: Services,
  payload: unknown,
  request: (sql: Sql, repositoryId: number) => Promise<void>,
): Promise<void> {
  const { database, queue } = services;
  const repository = await repositoryOf(services, parseInput(repositoryEvent, payload));
  await database.sharedTransaction(async (sql) => {
    await saveRepository(sql, repository);
    await request(sql, repository.id);
  });
  queue.add({ kind: 'chores' });
}

/** Retries the run whose check was re-run, or for a whole suite each of the merge's. GitHub asks for write access. */
async function retryOnRerun(services: Services, payload: unknown, commit: string, delivery: string): Promise<void> {
  const { repository, sender, check_run: check } = parseInput(rerunEvent, payload);
  const login = harmless(sender?.login ?? 'unknown');
  const actor = { name: login, id: sender?.id?.toString(), via: 'github', delivery } as const;
  for (const run of await stoppedRunsOfMerge(services.database, repository.id, commit)) {
    const { name, externalId } = runCheckIdentity(run);
    if (check && (check.external_id ? check.external_id !== externalId : check.name !== name)) continue;
    const deeds = await auditOfWorkloads(services.database, [run.workload.key]);
    if (deeds.some((deed) => deed.run === run.id && deed.actor.delivery === delivery)) continue;
    await controlRun(services, { control: 'retry', run: run.id, actor, stop: run.stops }).catch((error: unknown) => {
      // Somebody else was quicker.
      if (!(error instanceof Refusal)) throw error;
    });
  }
}
