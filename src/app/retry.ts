import { Refusal } from '../release/channels.ts';
import { stepsForRetry } from '../release/run.ts';
import { appendLog } from '../store/logs.ts';
import { lockRun, type Run, saveRun } from '../store/runs.ts';
import type { Services } from '../workers/services.ts';

/** Puts a run that failed, or that waits for a person, back in line. Nothing if there is no such run. */
export async function retryRun({ database, queue }: Services, id: number): Promise<Run | undefined> {
  const retried = await database.transaction(async (sql) => {
    const run = await lockRun(sql, id);
    if (!run) return undefined;
    if (run.state !== 'failed' && run.state !== 'waiting') {
      throw new Refusal(
        'not_retryable',
        `Only a failed or waiting run can be retried, and the state of run ${id} is ${run.state}.`,
      );
    }
    const queued: Run = {
      ...run,
      state: 'queued',
      awaitsConfig: false,
      steps: stepsForRetry(run.steps, run.committed),
      finishedAt: null,
    };
    await saveRun(sql, queued);
    await appendLog(sql, id, `=== Retried at ${new Date().toISOString()}\n`);
    return queued;
  });
  if (retried) queue.add({ kind: 'drain', project: retried.projectKey });
  return retried;
}
