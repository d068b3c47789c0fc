import type { Build, BuildUpdate } from '../../../release/builds/build.ts';
import type { Sql } from '../../../store/database.ts';
import type { SlackServices } from '../../server/services.ts';
import { addJob, type StoredJob } from '../queries/jobs.ts';
import { announceBlock } from './block-report.ts';

const OF_FORK = { label: "A maintainer's approval", prompt: 'It comes from a fork, and waits for a maintainer.' };

const AFTER_RESTORE = {
  label: 'Approval after a restore',
  prompt: 'It may have been built already, before a backup was restored. If not, unblock it.',
};

/** For a build that needs approval before it starts. Asks once, and returns nothing after it has been approved. */
export async function awaitApproval(
  sql: Sql,
  services: SlackServices,
  build: Build,
  jobs: StoredJob[],
): Promise<BuildUpdate | undefined> {
  const { label, prompt } = build.pullRequest === null ? AFTER_RESTORE : OF_FORK;
  const asked = jobs.find(({ kind }) => kind === 'approval');
  if (!asked) {
    const task = { label, prompt, fields: [] };
    const job = await addJob(sql, build.id, { slot: 'approval', kind: 'approval', label, task });
    await announceBlock(sql, services, build, job);
  }
  return asked?.state === 'passed' ? undefined : { state: 'blocked', reason: prompt };
}
