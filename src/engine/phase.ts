import type { Execution, RunPhase } from './execution.ts';
import type { Ground } from './gather/ground.ts';
import { Planner } from './gather/planner.ts';

/** Does the work on a commit's files, with a planner of its own. */
export async function inPhase<Result>(
  execution: Execution,
  { config, commit, ...known }: Pick<Ground, 'config' | 'made' | 'isProposal' | 'proposing'> & { commit: string },
  work: (phase: RunPhase) => Promise<Result>,
): Promise<Result> {
  const workspace = execution.ports.openWorkspace(commit);
  const planner = new Planner({ execution, config, workspace, earlier: execution.run.plan, ...known });
  try {
    return await work({ execution, config, workspace, planner, releases: [] });
  } finally {
    await workspace.close();
  }
}
