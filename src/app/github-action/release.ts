import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { isError } from '../../config/findings.ts';
import { type Environment, SettingsError, withoutEmpty } from '../../config/settings/environment.ts';
import type { Annotation } from '../../release/repositories/check.ts';
import { gitSettings } from '../cli/release/git/origin.ts';
import type { ReleaseOptions } from '../cli/release/job.ts';
import { cancelOnSignals } from '../cli/signals.ts';
import { outputsOf, type Result, resultSchema } from './outputs.ts';
import { type Outcome, setOutputs } from './runner.ts';
import type { ActionSettings, Inputs } from './settings.ts';
import { summaryOf } from './summary.ts';

/** The build gives release-process.ts this name. */
const PROGRAM = fileURLToPath(new URL('release-process.mjs', import.meta.url));

export async function release(settings: ActionSettings, token: string | undefined): Promise<Outcome> {
  const { inputs, checkout } = settings;
  if (!existsSync(join(checkout, '.git'))) {
    throw new SettingsError(
      `There is no checkout in ${checkout}. Put actions/checkout before this step, and give its path as the input directory.`,
    );
  }
  const result = await runRelease(checkout, optionsOf(inputs), {
    ...environmentOf(settings, token),
    ...signingOf(inputs),
  });
  setOutputs(outputsOf(result, inputs['dry-run']));
  const failure = result.problems.join('\n') || undefined;
  return {
    summary: summaryOf(result, inputs['dry-run']),
    failure,
    warnings: result.warnings,
    annotations: failure === undefined ? [] : await configErrors(checkout),
  };
}

function optionsOf({ only, now, repeat, skip, latest, 'dry-run': dryRun }: Inputs): ReleaseOptions {
  return { push: true, json: true, only, now, repeat, skip, latest, dryRun };
}

/**
 * actions/checkout leaves the job's own token in git's settings, and a push would go out with that instead of the one
 * that we were given. An empty value clears it, for this process alone.
 */
function environmentOf({ environment, GITHUB_SERVER_URL }: ActionSettings, token: string | undefined): Environment {
  if (!token) return environment;
  const persisted = `http.${new URL(GITHUB_SERVER_URL).origin}/.extraheader`;
  return { ...environment, GITHUB_TOKEN: token, ...gitSettings([[persisted, '']]) };
}

function signingOf(inputs: Inputs): Environment {
  return withoutEmpty({
    EXPEDITOR_GIT_KEY: inputs['git-key'],
    EXPEDITOR_GIT_KEY_PASSPHRASE: inputs['git-key-passphrase'],
    EXPEDITOR_GIT_EMAIL: inputs['git-email'],
    EXPEDITOR_GIT_NAME: inputs['git-name'],
  });
}

/** In a process of its own, so that scripts do not inherit the App's key, and all of its log passes through our standard output. */
async function runRelease(cwd: string, options: ReleaseOptions, env: Environment): Promise<Result> {
  const child = spawn(process.execPath, [PROGRAM, JSON.stringify(options)], {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  // A runner that cancels the job signals only this process. The release stores how far it has got, and then ends.
  cancelOnSignals((name) => child.kill(name as NodeJS.Signals));
  child.stderr.pipe(process.stdout, { end: false });
  const [printed] = await Promise.all([text(child.stdout), once(child, 'close')]);
  const lines = printed.split('\n').filter(Boolean);
  const result = resultSchema.parse(Object.assign({}, ...lines.map((line) => JSON.parse(line))));
  if (child.exitCode === 0 || result.problems.length > 0) return result;
  return {
    ...result,
    problems: [`The release ended with ${child.signalCode ?? `status ${child.exitCode}`}. See its log.`],
  };
}

async function configErrors(checkout: string): Promise<Annotation[]> {
  const [{ findingsIn }, { toAnnotation }] = await Promise.all([
    import('../cli/validate.ts'),
    import('../../features/checks/report.ts'),
  ]);
  return (await findingsIn(checkout)).filter(isError).map(toAnnotation);
}
