import type { RunLog } from '../../../engine/log.ts';
import type { JobEnd } from '../../../pipelines/job/types.ts';
import type { Build } from '../../../release/builds/build.ts';
import type { Project } from '../../../store/projects.ts';
import type { Services } from '../../server/services.ts';
import type { StoredJob } from '../queries/jobs.ts';
import type { Plan, Setup } from '../queries/local-builds.ts';

/** What a worker needs to run one job. */
export interface Assignment {
  services: Services;
  project: Project;
  build: Build;
  setup: Setup;
  job: StoredJob;
  log: RunLog;
  /** For what the repository's code prints. It is masked and capped. */
  write(text: string): void;
  signal: AbortSignal;
}

/** A definition's job also brings the plan, and a trigger's the build that it is to wait for. */
export type JobCompletion = JobEnd & { plan?: Plan; child?: number };
