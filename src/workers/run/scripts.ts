import { realpath, stat, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import type { ScriptCall, ScriptResult } from '../../actions/action.ts';
import { isRepeatable } from '../../actions/steps.ts';
import { projectSecrets } from '../../features/projects/secrets.ts';
import { requireGitHub } from '../../features/server/services.ts';
import { LastingFault, PassingFault } from '../../lib/faults.ts';
import { botIdentity } from '../../release/repositories/commit-message.ts';
import type { Step } from '../../release/runs/run.ts';
import { styles } from '../../release/style.ts';
import type { Variables } from '../../release/workloads/template.ts';
import { toEnvironment } from '../../release/workloads/workload.ts';
import type { Checkout } from '../../services/git/checkout.ts';
import { authEnvironment } from '../../services/git/remote.ts';
import { runScript } from '../../services/scripts/script.ts';
import type { ResolvedSecrets } from '../../services/vault/types.ts';
import { logSize } from '../../store/journal/logs.ts';
import { answerScript } from './shell-calls.ts';
import { withShellFunctions } from './shell-functions.ts';
import type { Stage } from './stage.ts';

/** Runs one of the repository's scripts in the run's checkout. Before the commit, what it changes is kept. */
export async function runInCheckout(
  stage: Stage,
  step: Step,
  variables: Variables,
  request: ScriptCall,
): Promise<ScriptResult> {
  const { record, workspace } = stage;
  const { settings, sandbox, database } = record.turn.services;
  const timeoutMs = request.timeoutMs ?? settings.scriptTimeoutMs;
  const checkout = await workspace.checkout();
  await requireScript(checkout, request.path);
  const environment = { ...toEnvironment(variables), ...(await prepareAccount(stage, checkout, timeoutMs)) };
  const output = record.log.output(await logSize(database, record.run.id));
  const secrets = await fetchSecrets(stage, checkout, { ...request, timeoutMs });
  const end = await withShellFunctions(checkout.home, answerScript(record), (functions) =>
    runScript({
      path: request.path,
      args: request.args,
      sandbox,
      view: checkout.view,
      environment: { ...environment, ...secrets.environment, ...functions },
      timeoutMs,
      signal: record.turn.signal,
      onOutput: output.write,
    }),
  ).finally(async () => {
    for (const problem of await secrets.revoke()) record.log.line(problem);
  });
  const lastLines = output.end();
  const changedFiles =
    step.phase === 'pre-commit' &&
    end.status === 0 &&
    !end.timedOut &&
    (await afterScript(stage, step, keepChanges(stage, checkout)));
  return { ...end, timeoutMs, lastLines, changedFiles };
}

/** A script is always the release branch's, whatever the workload is about. */
async function fetchSecrets({ record }: Stage, { home }: Checkout, request: ScriptCall): Promise<ResolvedSecrets> {
  const { branch, services } = record.turn;
  const secrets = await projectSecrets(services, branch.repository, branch.name, 'merged')({ ...request, home });
  for (const secret of secrets.masked) record.log.addSecret(secret);
  return secrets;
}

/** A passing fault puts its step back in line, which would repeat a script that has already run. */
export function afterScript<Result>({ record }: Stage, step: Step, work: Promise<Result>): Promise<Result> {
  return work.catch((cause: unknown) => {
    if (!(cause instanceof PassingFault) || isRepeatable(step, record.run.workload)) throw cause;
    const remedy = 'Retry the run to run it again, or skip the step.';
    throw new LastingFault(`The script has run, but its changes were lost. ${cause.message} ${remedy}`, { cause });
  });
}

/** The files go into the clone, the journal and the release, so a secret is taken out of them first. */
async function keepChanges({ record: { log }, workspace }: Stage, checkout: Checkout): Promise<boolean> {
  await checkout.reclaim();
  for (const path of await checkout.editChanged((bytes) => log.mask(bytes))) {
    log.line(`A secret in ${path} was masked. Keep such a file in $HOME, or have git ignore it.`);
  }
  return workspace.absorb(checkout);
}

async function requireScript({ directory }: Checkout, path: string): Promise<void> {
  const real = await realpath(join(directory, path)).catch(() => undefined);
  if (!real || !(await stat(real)).isFile()) {
    throw new LastingFault(`The script ${path} does not exist. Add it, or correct the action's path in the config.`);
  }
  if (!real.startsWith((await realpath(directory)) + sep)) {
    throw new LastingFault(`The script ${path} is a link that leads out of the repository. Replace it with a file.`);
  }
}

/** A home, the bot's git identity, and a token for this repository that `git push` uses by itself. */
async function prepareAccount(
  { record, config }: Stage,
  { home }: Checkout,
  timeoutMs: number,
): Promise<Record<string, string>> {
  const { branch, services } = record.turn;
  const token = await requireGitHub(services).scriptToken(branch.repository).token(timeoutMs);
  record.log.addSecret(token);
  record.log.addSecret(`x-access-token:${token}`);
  const { name, email } = botIdentity(styles[config.compat]);
  await writeFile(join(home, '.gitconfig'), `[user]\n\tname = ${name}\n\temail = ${email}\n`, { flag: 'wx' }).catch(
    // An earlier script of the phase has it already, and may have added to it.
    () => undefined,
  );
  return {
    EXPEDITOR_RELEASE_BRANCH: branch.name,
    HOME: home,
    TMPDIR: home,
    GITHUB_TOKEN: token,
    GITHUB_API_URL: services.settings.github?.apiUrl ?? '',
    GIT_TERMINAL_PROMPT: '0',
    ...authEnvironment(branch.clone.remote.url, token),
  };
}
