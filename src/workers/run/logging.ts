import type { Services } from '../../features/server/services.ts';
import { runsEnded } from '../../services/metrics.ts';
import type { Run } from '../../store/runs.ts';

/** Counts and logs an end that has been stored. */
export function noteEnd({ log }: Services, run: Run, durationMs?: number): void {
  const { id, state, tag } = run;
  runsEnded.inc({ outcome: state });
  log.info({ ...logFields(run), state, tag, durationMs }, `Run ${id}: ${state}.`);
}

export function logFields({ id, project, workload }: Run): Record<string, string | number> {
  return { project, run: id, workload: workload.id };
}
