import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { whatStopsReleases } from '../../config/diagnosis.ts';
import { sha256Of } from '../../lib/sha256.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { whyReadOnly } from '../../release/repositories/repository.ts';
import { releaseRequestWorkload, subscriptionsMatching } from '../../release/workloads/release-request.ts';
import type { Workload } from '../../release/workloads/workload.ts';
import type { Sql } from '../../store/database.ts';
import { type Actor, recordAudit } from '../../store/journal/audit.ts';
import { deliverWorkload } from '../../store/journal/inbox.ts';
import { publishWorkload } from '../../store/journal/routes.ts';
import { pendingReleases, proposesReleases } from '../../store/pending-releases.ts';
import { agentOf, type Project } from '../../store/projects.ts';
import { requireActiveProject } from '../projects/projects.ts';
import type { QueueServices } from '../server/services.ts';
import { canReleaseMissed, describeMissed, describeReleasing, releaseMissed } from './missed.ts';

const EXAMPLE = `subscriptions:
  - workload: release_requested:{{agent_id}}:*
    actions:
      - built_in:bump_version
      - built_in:update_changelog`;

export interface RequestForRelease {
  project: string;
  actor: Actor;
  reason?: string | undefined;
  /** The Slack channel where it was asked for. */
  askedIn?: string | undefined;
  /** Requests to one project with the same key count once. */
  key?: string | undefined;
}

export const acceptedRelease = z
  .object({
    project: z.string(),
    workload: z.string().describe('The id by which its runs can be found.'),
    merges: z.array(z.string()).optional().describe('The ids of the missed merges that are released first, if any.'),
    message: z.string(),
  })
  .meta({ id: 'ReleaseRequest' });

export type AcceptedRelease = z.output<typeof acceptedRelease>;

/** Slack, the API and the dashboard all come through here, once they have checked the asker as for a promotion. */
export async function requestRelease(services: QueueServices, request: RequestForRelease): Promise<AcceptedRelease> {
  const { database, queue } = services;
  const project = await requireActiveProject(database, request.project, 'released');
  const obstacle = whyReadOnly(project.repository);
  if (obstacle) throw new Refusal('archived', obstacle);
  const { merges, own } = await database.transaction(async (sql) => ({
    merges: await releaseMissed(sql, project, request.actor, request.reason),
    own: releasesOnRequest(project) ? await publishRequest(sql, project, request) : undefined,
  }));
  const last = own ?? merges.at(-1);
  if (!last) throw whyNothingRuns(project);
  queue.add({ kind: 'drain', project: project.key });
  const answers = [
    merges.length > 0 && describeReleasing(project, merges),
    own && (await answerFor(database, project)),
  ];
  return {
    project: project.id,
    workload: last.id,
    ...(merges.length > 0 && { merges: merges.map(({ id }) => id) }),
    message: answers.filter(Boolean).join(' '),
  };
}

async function publishRequest(sql: Sql, project: Project, request: RequestForRelease): Promise<Workload> {
  const { actor, reason, askedIn, key } = request;
  const workload = releaseRequestWorkload(project, { requester: actor.name, reason, askedIn }, tokenOf(project, key));
  if (!(await deliverWorkload(sql, project.key, workload))) return workload;
  await publishWorkload(sql, workload);
  const detail = `Asked for a release.${reason ? ` Reason: ${reason}` : ''}`;
  const about = { projectKey: project.key, run: null, workloadKey: workload.key };
  await recordAudit(sql, { action: 'release', actor, ...about, detail });
  return workload;
}

function whyNothingRuns(project: Project): Refusal {
  const mistakes = [project.reason ?? [], whatStopsReleases(project.diagnosis)].flat();
  if (mistakes.length > 0 && describeMissed(project) && !canReleaseMissed(project))
    return new Refusal('broken_config', `Mend the config of ${project.id} first.\n${mistakes.join('\n')}`);
  return new Refusal(
    'no_subscription',
    `No subscription of ${project.id} would run for a request to release. Add one to its config:\n${EXAMPLE}`,
  );
}

async function answerFor(sql: Sql, project: Project): Promise<string> {
  if (!proposesReleases(project)) return `Releasing whatever is pending in ${project.id}.`;
  const [only, ...others] = await pendingReleases(sql, project);
  if (others.length > 0) return `Rebuilding the release pull requests of ${project.id}. Merge one to release it.`;
  return `Rebuilding the release pull request of ${project.id}. Merge it to release${only ? `: ${only.url}` : '.'}`;
}

/** Whether a request would run anything, by the project's last good config. */
export function releasesOnRequest(project: Project): boolean {
  if (project.repository.isArchived) return false;
  if (proposesReleases(project) && project.summary?.bumpsVersions) return true;
  const workload = releaseRequestWorkload(project, { requester: 'anyone' }, 'any');
  return subscriptionsMatching(project.summary?.subscriptions ?? [], agentOf(project), workload).length > 0;
}

function tokenOf(project: Project, key: string | undefined): string {
  return key ? sha256Of(`${project.key}:${key}`).slice(0, 32) : randomUUID();
}
