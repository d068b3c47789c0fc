import type { RunLog } from '../../../engine/log.ts';
import type { Pipeline, Variables } from '../../../pipelines/definition/types.ts';
import type { JobEnd } from '../../../pipelines/job/types.ts';
import type { Build } from '../../../release/builds/build.ts';
import type { Project } from '../../../store/projects.ts';
import type { Services } from '../../server/services.ts';
import type { StoredJob } from '../queries/jobs.ts';
import type { Setup } from '../queries/local-builds.ts';

/** A build's definition as it was read, once. */
export interface Plan {
  pipeline: Pipeline;
  /** The `BUILDKITE_*` variables that describe the build. */
  variables: Variables;
}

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
