import type { RunnerName } from '../../release/builds/build.ts';
import { buildkiteRunner } from './buildkite/runner.ts';
import { githubActionsRunner } from './github-actions.ts';
import { localRunner } from './local/runner.ts';
import type { Runner } from './runner.ts';

const runners: Record<RunnerName, Runner> = {
  buildkite: buildkiteRunner,
  github_actions: githubActionsRunner,
  local: localRunner,
};

export function runnerNamed(name: RunnerName): Runner {
  return runners[name];
}
