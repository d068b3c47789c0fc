import type { MergedPullRequest } from '../../release/repositories/pull-request.ts';
import { mergesReleasedBy, type Workload } from '../../release/workloads/workload.ts';
import type { Sql } from '../../store/database.ts';
import { unfinishedWorkloads } from '../../store/journal/inbox.ts';
import type { Project } from '../../store/projects.ts';
import type { Run } from '../../store/runs.ts';
import type { Services } from '../server/services.ts';
import { expectComment, reviewComments, saveRelease, unreleasedPullRequests } from './queries/release-comments.ts';

// A release only notes which pull requests it holds. A chore writes their comments.

export function wantsReleaseComments({ settings }: Pick<Services, 'settings'>, { summary }: Project): boolean {
  return settings.releaseComments && summary?.releaseComments === true;
}

/** Belongs in the transaction that takes the merge in. */
export async function noteMerge(
  sql: Sql,
  services: Pick<Services, 'settings'>,
  project: Project,
  { number }: MergedPullRequest,
): Promise<void> {
  if (wantsReleaseComments(services, project)) await expectComment(sql, project.key, number);
}

/** A version holds its run's own merges, and the earlier ones that were dealt with and got no version of their own. */
export async function noteRelease(sql: Sql, project: Project, run: Run, version: string): Promise<void> {
  const unreleased = await unreleasedPullRequests(sql, project.key);
  if (unreleased.length === 0) return;
  const numbersIn = (workload: Workload): number[] => mergesReleasedBy(workload, project).map(({ number }) => number);
  const own = numbersIn(run.workload);
  const hasOthers = unreleased.some((number) => !own.includes(number));
  const pending = hasOthers ? (await unfinishedWorkloads(sql, project.key)).flatMap(numbersIn) : [];
  const held = unreleased.filter((number) => own.includes(number) || !pending.includes(number));
  await saveRelease(sql, { project: project.key, version, run: run.id }, held);
  await reviewComments(sql, project.key);
}
