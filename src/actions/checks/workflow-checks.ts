import { posix } from 'node:path';
import type { Subject } from '../../config/checks/subject.ts';
import { error, type Finding, isError, startOf, warning } from '../../config/findings.ts';
import type { ReadFile } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { dispatchInputs, variableFor, WORKFLOWS } from '../../config/workflow.ts';
import { parseYamlFile } from '../../config/yaml-file.ts';

type Pipeline = Config['pipelines'][number];

/** Checks that GitHub will take the dispatch of each pipeline that runs on GitHub Actions. */
export async function checkWorkflows({ config, locate }: Subject, read: ReadFile): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [index, pipeline] of config.pipelines.entries()) {
    const { name, runner, definition, trigger } = pipeline;
    if (runner !== 'github_actions') continue;
    if (trigger === 'pull_request') {
      const at = locate('pipelines', index, name, 'trigger');
      const remedy = 'Remove it, and add pull_request under the workflow\'s "on".';
      findings.push(warning('RUNNER-001', at, 'trigger does nothing on GitHub Actions.', remedy));
    }
    if (posix.dirname(definition) === WORKFLOWS) findings.push(...checkWorkflow(pipeline, await read(definition)));
    else {
      const at = locate('pipelines', index, name, 'definition');
      findings.push(error('RUNNER-001', at, `${definition} is not a workflow.`, `Name a file in ${WORKFLOWS}.`));
    }
  }
  return findings;
}

function checkWorkflow({ name, definition, env, secrets }: Pipeline, bytes: Uint8Array | undefined): Finding[] {
  if (!bytes) return [];
  const inputs = dispatchInputs(definition, bytes);
  if (!inputs) {
    const unreadable = parseYamlFile({ file: definition }, bytes).findings.filter(isError);
    if (unreadable.length > 0) return unreadable;
    const message = `The pipeline ${name} cannot be started: its workflow has no workflow_dispatch.`;
    return [error('RUNNER-001', startOf(definition), message, 'Add it under "on".')];
  }
  const given = [...Object.keys(env).map(variableFor), ...(secrets ? ['VAULT_UTIL_SECRETS'] : [])];
  const isGiven = (variable: string): boolean => variable.startsWith('EXPEDITOR_') || given.includes(variable);
  return inputs
    .filter((input) => input.isNeeded && !isGiven(variableFor(input.name)))
    .map((input) => {
      const message = `The input ${input.name} is required, and the pipeline ${name} has no such variable.`;
      const remedy = "Give it a default, set it in the pipeline's env, or name it after an EXPEDITOR_ variable.";
      return error('RUNNER-001', input.at, message, remedy);
    });
}
