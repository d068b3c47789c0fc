import type { Probot } from 'probot';
import { z } from 'zod';
import { workflowFile } from '../../config/workflow.ts';
import { handleWorkflowRun } from '../../features/builds/github-actions.ts';
import type { Services } from '../../features/server/services.ts';
import { workflowRunPayload } from '../../services/github/workflows.ts';
import { parseInput } from '../http/errors.ts';

const workflowRunEvent = z.object({
  repository: z.object({ id: z.int() }),
  workflow: z.object({ path: z.string().optional() }).nullish(),
  workflow_run: workflowRunPayload,
});

/** Follows the builds on GitHub Actions. */
export function workflowRunsApp(services: Services): (app: Probot) => void {
  return (app) => {
    app.on('workflow_run', ({ payload }) => {
      const { repository, workflow, workflow_run: run } = parseInput(workflowRunEvent, payload);
      // A run's own path may end in `@ref`.
      const path = workflow?.path ?? run.path?.replace(/@.*/, '') ?? '';
      return handleWorkflowRun(services, repository.id, workflowFile(path), run);
    });
  };
}
